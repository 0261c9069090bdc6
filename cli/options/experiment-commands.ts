import { type Command, Option } from 'commander';
import { examples } from './help.ts';
import { addSource, dockerSetting, jsonOption } from './settings.ts';

const SPEC_ARGUMENT =
  'a YAML or JSON file (- for standard input), a preset, or a stored result to repeat';

function addCommand(program: Command, name: string, summary: string): Command {
  return program.command(name).helpGroup('Experiments:').description(summary);
}

function setOption(): Option {
  return new Option('--set <path=value>', 'override a field; may be given many times').argParser(
    (override: string, earlier: string[] = []): string[] => [...earlier, override],
  );
}

export function addExperimentCommands(program: Command): void {
  addSource(
    addCommand(program, 'demo', 'run short-flows and olio-quick, compare, and write a report'),
  )
    .option('-o, --output <file>', 'the report (default: demo-report.html in the data folder)')
    .addHelpText('after', examples(['On this machine', 'sudo vflood demo']))
    .action(async (options) => (await import('../commands/demo.ts')).demo(options));

  addSource(addCommand(program, 'run', 'run an experiment and wait for its result'))
    .argument('<spec>', SPEC_ARGUMENT)
    .addOption(setOption())
    .addOption(dockerSetting())
    .addOption(jsonOption('the result'))
    .addHelpText(
      'after',
      examples(
        ['A preset, on a testbed that lasts as long as the run', 'sudo vflood run short-flows'],
        [
          'One size only, over a slower link',
          'sudo vflood run short-flows --set workload.size=250KB --set link.rate=100Mbit',
        ],
        ['Sweep one more field', "sudo vflood run mine.yaml --set 'sweep.link.loss=[0%, 1%]'"],
        [
          'On a testbed that is up; needs no root',
          'vflood run olio-quick --server http://127.0.0.1:8080 --json > result.json',
        ],
        ['Repeat it', 'sudo vflood run result.json'],
      ),
    )
    .addHelpText('after', '\nExit code: 0 completed, 1 failed, 2 bad input, 130 stopped by Ctrl-C.')
    .action(async (spec, options) => (await import('../commands/run.ts')).run(spec, options));

  addSource(
    addCommand(
      program,
      'reproduce',
      "run the paper's whole evaluation, and compare it with the paper",
    ),
  )
    .argument('[presets...]', 'only these parts of it')
    .option('--quick', 'fewer transfers and sizes and a short Olio: minutes, not hours')
    .option('--fresh', 'run everything again; by default, what is already stored is used')
    .option('-o, --output <file>', 'the report (default: reproduction.html in the data folder)')
    .addOption(jsonOption('the findings'))
    .addHelpText(
      'after',
      examples(
        [
          'All of it, briefly; after Ctrl-C the same command goes on',
          'sudo vflood reproduce --quick',
        ],
        ['One figure at full length', 'sudo vflood reproduce paper-figure-6'],
      ),
    )
    .action(async (presets, options) =>
      (await import('../commands/reproduce.ts')).reproduce(presets, options),
    );

  addSource(addCommand(program, 'validate', 'check a spec; needs neither root nor Redis'))
    .argument('<spec>', SPEC_ARGUMENT)
    .addOption(setOption())
    .addOption(jsonOption('the resolved spec'))
    .addHelpText(
      'after',
      examples(
        ['Check a file', 'vflood validate mine.yaml'],
        ['See every default', 'vflood validate short-flows --json'],
      ),
    )
    .action(async (spec, options) =>
      (await import('../commands/validate.ts')).validate(spec, options),
    );

  addCommand(program, 'init', 'write a commented spec to start from')
    .argument('[file]', 'where to write it, or - for standard output', 'experiment.yaml')
    .addHelpText('after', examples(['Start an experiment', 'vflood init mine.yaml']))
    .action(async (file) => (await import('../commands/init.ts')).init(file));

  addCommand(program, 'presets', 'list the ready-made experiments, or print one')
    .argument('[name]', 'the preset to print')
    .addOption(jsonOption('the presets'))
    .addHelpText(
      'after',
      examples(['Start from a preset', 'vflood presets olio-quick > mine.yaml']),
    )
    .action(async (name, options) =>
      (await import('../commands/presets.ts')).presets(name, options),
    );
}
