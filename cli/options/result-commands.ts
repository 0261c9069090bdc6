import { Option } from 'commander';
import { ID_ARGUMENT, type VfloodCommand, wholeNumber } from './command.ts';

const EXPERIMENT_ARGUMENT = 'an id or a part of it that no other has, a result file, or "latest"';
const STATES = ['queued', 'running', 'completed', 'failed', 'cancelled'];

export function addResultCommands(program: VfloodCommand): void {
  const add = program.group('Results:');
  add('list', 'list experiments, newest first')
    .withSource()
    .argument('[search]', 'part of an id, a name or a kind of workload')
    .addOption(new Option('--state <state>', 'only those in this state').choices(STATES))
    .option('--limit <n>', 'the most to list', wholeNumber(1, 1_000_000), 20)
    .withJson('the list')
    .examples({ 'Failed Olio runs': 'vflood list olio --state failed' })
    .runs(async () => (await import('../commands/list.ts')).list);

  add('show', "print an experiment's figures, gains and verdicts")
    .withSource()
    .argument('[experiment]', EXPERIMENT_ARGUMENT, 'latest')
    .option('--all', 'every metric, and the whole output of every step')
    .withJson('the result')
    .examples({
      'The newest experiment': 'vflood show',
      "A colleague's": 'vflood show result.json --all',
    })
    .runs(async () => (await import('../commands/show.ts')).show);

  add('export', "write an experiment's data as JSON, CSV or JUnit XML")
    .withSource()
    .argument('[experiment]', EXPERIMENT_ARGUMENT, 'latest')
    .addOption(
      new Option(
        '--format <format>',
        'csv has a row per point and metric, values a row per observation, junit a test per expectation ' +
          '(default: csv for a .csv file, else json)',
      ).choices(['json', 'csv', 'values', 'junit']),
    )
    .option('-o, --output <file>', 'where to write it', '-')
    .option('--artifacts <dir>', 'also copy its pcaps, traces and collected files into this folder')
    .examples({
      'For a spreadsheet': 'vflood export -o summary.csv',
      'With its packet captures': 'vflood export -o result.json --artifacts captures',
    })
    .runs(async () => (await import('../commands/export.ts')).exportResult);

  add('report', 'write one self-contained HTML file with charts')
    .withSource()
    .argument('[experiments...]', `each ${EXPERIMENT_ARGUMENT}`, ['latest'])
    .option(
      '-o, --output <file>',
      'where to write it, or - for standard output',
      'vflood-report.html',
    )
    .examples({
      'Two experiments in one file': 'vflood report before.json after.json -o compared.html',
    })
    .runs(async () => (await import('../commands/report.ts')).report);

  add('cancel', 'stop a queued or running experiment')
    .withServer('http://127.0.0.1:8080')
    .argument('<experiment>', ID_ARGUMENT)
    .examples({ 'The one just started': 'vflood cancel latest' })
    .runs(async () => (await import('../commands/cancel.ts')).cancel);

  add('delete', 'remove experiments with all their files, for good')
    .withSource()
    .argument('<experiments...>', `each ${ID_ARGUMENT}`)
    .examples({ 'One that was a mistake': 'vflood delete 3fa9c1' })
    .runs(async () => (await import('../commands/delete.ts')).deleteExperiments);
}
