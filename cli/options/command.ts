import { Command, InvalidArgumentError } from 'commander';
import { DEFAULT_DATA_DIR } from '../../library/result-source.ts';
import { type SECRETS, setting } from './settings.ts';

export const ID_ARGUMENT = 'an id or a part of it that no other has, or "latest"';

export type WholeRange = [min: number, max: number];

export function wholeNumber(min: number, max: number): (typed: string) => number {
  return (typed: string): number => {
    if (/^\d+$/.test(typed) && Number(typed) >= min && Number(typed) <= max) return Number(typed);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

/** A command of vflood, with a method for each thing that several commands declare. */
export class VfloodCommand extends Command {
  override createCommand(name?: string): VfloodCommand {
    return new VfloodCommand(name);
  }

  /** Returns what adds commands under this heading of the help. */
  group(heading: string): (name: string, summary: string) => VfloodCommand {
    return (name, summary): VfloodCommand =>
      this.command(name).helpGroup(heading).description(summary);
  }

  setting(flags: string, description: string, byDefault?: string): this {
    return this.addOption(setting(flags, description).default(byDefault));
  }

  /** A setting that is a whole number within a range. */
  number(flags: string, description: string, range: WholeRange, byDefault?: number): this {
    return this.addOption(
      setting(flags, description)
        .argParser(wholeNumber(...range))
        .default(byDefault),
    );
  }

  secret(name: (typeof SECRETS)[number], value: string, meaning: string): this {
    this.setting(`--${name} <${value}>`, meaning);
    return this.setting(`--${name}-file <file>`, `read --${name} from this file`);
  }

  withData(): this {
    return this.setting('--data <dir>', 'folder of stored results', DEFAULT_DATA_DIR);
  }

  withDocker(purpose = 'for guests with an image'): this {
    return this.setting(
      '--docker <socket>',
      `a Docker engine's socket, usually /var/run/docker.sock, ${purpose}`,
    );
  }

  withState(): this {
    return this.setting(
      '--state <dir>',
      "holds the guests' files during a run (default: the temporary folder)",
    );
  }

  /** What a private testbed takes, for a command that starts one unless it is given a server. */
  withTestbed(): this {
    return this.withSource().withParallelRuns().withState();
  }

  withParallelRuns(): this {
    return this.number(
      '--max-parallel-runs <n>',
      'runs at once on one machine; unless set, a group of light runs counts as one ' +
        '(default: one for every two cores)',
      [1, 1000],
    );
  }

  withServer(byDefault?: string): this {
    this.setting('--server <url>', 'use the testbed at this address', byDefault);
    return this.secret('token', 'token', "the server's token");
  }

  /** The options that say where experiments are kept: on a server, or else in a folder. */
  withSource(): this {
    return this.withData().withServer();
  }

  withJson(what: string): this {
    return this.option('--json', `print only ${what}, as JSON`);
  }

  /** The "Examples" section of the help: by what each does, how it is typed. */
  examples(lines: Record<string, string>): this {
    const blocks = Object.entries(lines).map(([purpose, line]) => `  # ${purpose}\n  ${line}`);
    return this.addHelpText('after', `\nExamples:\n${blocks.join('\n\n')}`);
  }

  /** Commands load their code when they run, so that help is quick and an idle agent is small. */
  runs<Args extends unknown[]>(load: () => Promise<(...args: Args) => Promise<void>>): this {
    return this.action(async (...args) => (await load())(...(args as Args)));
  }
}
