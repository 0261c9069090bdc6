import { chmod, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { builtFile } from '../../../util/installation.ts';
import {
  GUEST_WORK_DIR,
  type GuestProgram,
  type ProgramOptions,
  type WorkloadGuest,
} from '../../workload.ts';

const POLL_MS = 20;
const START_TIMEOUT_MS = 120_000;
const LOG_TAIL_LINES = 12;
const LOG_LINE_CHARACTERS = 300;
const MAX_FORWARDED_LINES = 30;

export interface TierProgram extends ProgramOptions {
  /** What messages call it. */
  name: string;
  argv: string[];
  /** Lines of its log that tell of trouble. The first few go into the run's log. */
  trouble?: RegExp;
}

/** One of our own programs below workloads/olio/, which reads `config` with programConfig(). */
export function ownProgram<Config>(name: string, file: string, config: Config): TierProgram {
  // dom0 looks at every thread to see whether the guest is idle, so keep them few.
  const script = builtFile(`workloads/olio/${file}`);
  const argv = [process.execPath, '--v8-pool-size=1', script, JSON.stringify(config)];
  return { name, argv, env: { UV_THREADPOOL_SIZE: '2' }, trouble: /./ };
}

interface Watched {
  program: GuestProgram;
  /** Once it has ended: its exit code, and an error that quotes the end of its log. */
  ending: Promise<{ exitCode: number; error: Error }>;
  logTail(): string;
}

/** Runs Olio's programs in one guest. */
export class Supervisor {
  /** Rejects when a server ends, as none should. */
  readonly death: Promise<never>;
  private die: (error: Error) => void = (): void => {};

  constructor(
    private readonly guest: WorkloadGuest,
    private readonly log: (message: string) => void,
  ) {
    this.death = new Promise((_, reject) => {
      this.die = reject;
    });
  }

  /** Gives the file's path in the guest. */
  async writeConfig(name: string, content: string): Promise<string> {
    await writeFile(join(this.guest.workDir, name), content);
    await chmod(join(this.guest.workDir, name), 0o644);
    return join(GUEST_WORK_DIR, name);
  }

  /** Gives the folder's path in the guest. */
  async makeFolder(name: string): Promise<string> {
    await mkdir(join(this.guest.workDir, name));
    await chmod(join(this.guest.workDir, name), 0o777);
    return join(GUEST_WORK_DIR, name);
  }

  /** Starts a server, and returns once it listens. It ends with the guest. */
  async serve(launch: TierProgram, port: number): Promise<void> {
    const { ending, logTail } = this.watch(launch, ['stdout', 'stderr']);
    void ending.then(({ error }) => this.die(error));
    const deadlineMs = performance.now() + START_TIMEOUT_MS;
    while (!this.guest.isListening(port)) {
      if (performance.now() > deadlineMs) {
        throw new Error(
          `${launch.name} on ${this.guest.name} did not open port ${port} in time${logTail()}`,
        );
      }
      await Promise.race([sleep(POLL_MS), this.death]);
    }
  }

  /** Starts a program that should end by itself. Its standard output is the caller's to read. */
  start(launch: TierProgram): GuestProgram & { succeeded: Promise<void> } {
    const { program, ending } = this.watch(launch, ['stderr']);
    const succeeded = ending.then(({ exitCode, error }) => {
      if (exitCode !== 0) throw error;
    });
    succeeded.catch(this.die);
    return { ...program, succeeded };
  }

  run(launch: TierProgram): Promise<void> {
    const { stdout, succeeded } = this.start(launch);
    stdout.resume();
    return succeeded;
  }

  private watch(
    { name, argv, trouble, ...options }: TierProgram,
    logs: ('stdout' | 'stderr')[],
  ): Watched {
    const program = this.guest.spawn(argv, options);
    const tail: string[] = [];
    let forwarded = 0;
    const follow = (input: Readable): Promise<void> => {
      createInterface({ input }).on('line', (wholeLine) => {
        const line = wholeLine.slice(0, LOG_LINE_CHARACTERS);
        if (trouble?.test(line) && forwarded++ < MAX_FORWARDED_LINES) this.log(`${name}: ${line}`);
        if (tail.push(line) > LOG_TAIL_LINES) tail.shift();
      });
      return finished(input, { writable: false });
    };
    const logTail = (): string => (tail.length > 0 ? `; its log ends:\n${tail.join('\n')}` : '');
    const ending = Promise.allSettled(logs.map((log) => follow(program[log]))).then(async () => {
      const exitCode = await program.exited;
      const message = `${name} on ${this.guest.name} ended with code ${exitCode}${logTail()}`;
      return { exitCode, error: new Error(message) };
    });
    return { program, ending, logTail };
  }
}
