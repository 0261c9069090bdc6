import { type Command, Option } from 'commander';
import { examples } from './help.ts';
import { addServer, addSource, jsonOption, wholeNumber } from './settings.ts';

const EXPERIMENT_ARGUMENT = 'an id or a part of it that no other has, a result file, or "latest"';
const STATES = ['queued', 'running', 'completed', 'failed', 'cancelled'];

function addCommand(program: Command, name: string, summary: string): Command {
  return program.command(name).helpGroup('Results:').description(summary);
}

export function addResultCommands(program: Command): void {
  addSource(addCommand(program, 'list', 'list experiments, newest first'))
    .argument('[search]', 'part of an id, a name or a kind of workload')
    .addOption(new Option('--state <state>', 'only those in this state').choices(STATES))
    .option('--limit <n>', 'the most to list', wholeNumber(1, 1_000_000), 20)
    .addOption(jsonOption('the list'))
    .addHelpText('after', examples(['Failed Olio runs', 'vflood list olio --state failed']))
    .action(async (search, options) => (await import('../commands/list.ts')).list(search, options));

  addSource(addCommand(program, 'show', "print an experiment's figures, gains and verdicts"))
    .argument('[experiment]', EXPERIMENT_ARGUMENT, 'latest')
    .option('--all', 'every metric, and the whole output of every step')
    .addOption(jsonOption('the result'))
    .addHelpText(
      'after',
      examples(
        ['The newest experiment', 'vflood show'],
        ["A colleague's", 'vflood show result.json --all'],
      ),
    )
    .action(async (experiment, options) =>
      (await import('../commands/show.ts')).show(experiment, options),
    );

  addSource(addCommand(program, 'export', "write an experiment's data as JSON or CSV"))
    .argument('[experiment]', EXPERIMENT_ARGUMENT, 'latest')
    .addOption(
      new Option(
        '--format <format>',
        'csv has a row per point and metric, values a row per observation ' +
          '(default: csv for a .csv file, else json)',
      ).choices(['json', 'csv', 'values']),
    )
    .option('-o, --output <file>', 'where to write it', '-')
    .option('--artifacts <dir>', 'also copy its pcaps, traces and collected files into this folder')
    .addHelpText(
      'after',
      examples(
        ['For a spreadsheet', 'vflood export -o summary.csv'],
        ['With its packet captures', 'vflood export -o result.json --artifacts captures'],
      ),
    )
    .action(async (experiment, options) =>
      (await import('../commands/export.ts')).exportResult(experiment, options),
    );

  addSource(addCommand(program, 'report', 'write one self-contained HTML file with charts'))
    .argument('[experiments...]', `each ${EXPERIMENT_ARGUMENT}`, ['latest'])
    .option(
      '-o, --output <file>',
      'where to write it, or - for standard output',
      'vflood-report.html',
    )
    .addHelpText(
      'after',
      examples([
        'Two experiments in one file',
        'vflood report before.json after.json -o compared.html',
      ]),
    )
    .action(async (experiments, options) =>
      (await import('../commands/report.ts')).report(experiments, options),
    );

  addServer(
    addCommand(program, 'cancel', 'stop a queued or running experiment'),
    'http://127.0.0.1:8080',
  )
    .argument('<experiment>', 'an id or a part of it that no other has, or "latest"')
    .addHelpText('after', examples(['The one just started', 'vflood cancel latest']))
    .action(async (experiment, options) =>
      (await import('../commands/cancel.ts')).cancel(experiment, options),
    );
}
