import type { Command } from 'commander';
import { VERSION } from '../util/installation.ts';
import { VfloodCommand } from './options/command.ts';
import { addExperimentCommands } from './options/experiment-commands.ts';
import { addResultCommands } from './options/result-commands.ts';
import { addServiceCommands } from './options/service-commands.ts';
import { dropOverruled, settleSecrets } from './options/settings.ts';
import { tell, warn } from './output/terminal.ts';

function settleOptions(_program: Command, command: Command): void {
  settleSecrets(command);
  dropOverruled(command, 'server', 'data');
  for (const name of command.getOptionValue('server') ? ['data', 'docker', 'state'] : []) {
    // The --state of `list` is a filter, and no setting.
    const isSetting = command.options.some((each) => each.name() === name && each.envVar);
    if (isSetting && command.getOptionValueSource(name) === 'cli')
      warn(`--${name} has no effect with --server, which has its own`);
  }
}

export function createProgram(): Command {
  const program = new VfloodCommand('vflood')
    .description(
      "See what a shared CPU core does to a VM's TCP, and how much vFlood and vSnoop win back.",
    )
    .version(VERSION)
    .exitOverride()
    .configureOutput({ outputError: (message: string): void => tell(message.trimEnd()) })
    .showHelpAfterError('Add --help for the options and examples.')
    .helpCommand(false)
    .hook('preAction', settleOptions)
    .examples({
      'See the effect, and get a report': 'sudo vflood demo',
      'Your own program on a stalling VM': 'sudo vflood exec --like lambda-128mb -- node server.js',
      'Run a preset with one change': 'sudo vflood run short-flows --set link.delay=5ms',
      'Write an experiment of your own': 'vflood init mine.yaml && sudo vflood run mine.yaml',
      "A command's options": 'vflood run --help',
    });
  addExperimentCommands(program);
  addResultCommands(program);
  addServiceCommands(program);
  return program;
}
