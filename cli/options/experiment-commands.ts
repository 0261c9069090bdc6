import { ID_ARGUMENT, type VfloodCommand, wholeNumber } from './command.ts';

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function withOutcome(command: VfloodCommand): VfloodCommand {
  return command
    .withDocker()
    .withJson('the result')
    .option('--junit <file>', 'also write the expectations as JUnit XML')
    .option('-q, --quiet', "do not show the steps' output while they run");
}

function withSpec(command: VfloodCommand): VfloodCommand {
  return command
    .argument(
      '<spec>',
      'a YAML or JSON file (- for standard input), a preset, or a stored result to repeat',
    )
    .option('--set <path=value>', 'override a field; may be given many times', collect);
}

export function addExperimentCommands(program: VfloodCommand): void {
  const add = program.group('Experiments:');
  add('demo', 'run short-flows and a shorter olio, compare, and write a report')
    .withTestbed()
    .option('-o, --output <file>', 'the report (default: demo-report.html in the data folder)')
    .examples({ 'On this machine': 'sudo vflood demo' })
    .runs(async () => (await import('../commands/demo.ts')).demo);

  add('exec', 'run one program as a stalling VM: as you, in this folder, on this terminal')
    .argument('<program...>', 'the program and its arguments, after --')
    .option('--like <name>', 'how it stalls; "vflood models" lists the names')
    .option('--stalls <file>', 'play these stalls, such as "vflood record" writes')
    .option(
      '--set <path=value>',
      'any field of its host or of itself, link, tcp, offload or events; may be given many times',
      collect,
    )
    .option(
      '--publish <port>',
      "reach its PORT, or OUTER:PORT, on this machine's loopback",
      collect,
    )
    .option('--host-port <port>', "let it reach this machine's loopback port as host:PORT", collect)
    .examples({
      'A server on a small serverless instance':
        'sudo vflood exec --like lambda-128mb --publish 8080 -- node server.js',
      'A client of your database, beside two busy VMs':
        'sudo vflood exec --like kvm --set neighbours.count=2 --host-port 5432 -- psql -h host',
      'Pause it once':
        "sudo vflood exec --set 'events=[{at: 5s, do: pause, guest: vm, for: 2s}]' -- ./my-program",
    })
    .addHelpText(
      'after',
      "\nExit code: the program's; 2 for bad input, and 1 if the emulation fails.",
    )
    .runs(async () => (await import('../commands/exec.ts')).exec);

  withOutcome(withSpec(add('run', 'run an experiment and wait for its result').withTestbed()))
    .examples({
      'A preset, on a testbed that lasts as long as the run': 'sudo vflood run short-flows',
      'One size only, over a slower link':
        'sudo vflood run short-flows --set workload.size=250KB --set link.rate=100Mbit',
      'Sweep one more field': "sudo vflood run mine.yaml --set 'sweep.link.loss=[0%, 1%]'",
      'On a testbed that is up; needs no root':
        'vflood run olio --server http://127.0.0.1:8080 --json > result.json',
      'Repeat it': 'sudo vflood run result.json',
    })
    .addHelpText(
      'after',
      '\nExit code: 0 completed, 1 failed, 2 bad input, 3 an expectation failed, 130 Ctrl-C.',
    )
    .runs(async () => (await import('../commands/run.ts')).run);

  withSpec(add('find', "search one field for the value at which a spec's expect stops holding"))
    .requiredOption('--vary <path=low..high>', 'the field, and the range to search')
    .option('--within <percentage>', 'how near the two values that it gives must be', '10%')
    .option('--max-tries <n>', 'the most experiments to run', wholeNumber(2, 1000), 30)
    .withTestbed()
    .withDocker()
    .withJson('what was found')
    .examples({
      'The longest pause that an etcd leader survives':
        'sudo vflood find etcd --vary events.0.for=200ms..4s',
    })
    .runs(async () => (await import('../commands/find.ts')).find);

  withOutcome(
    add('resume', 'run what a failed or cancelled experiment still lacks, and wait for its result'),
  )
    .withTestbed()
    .argument('[experiment]', ID_ARGUMENT, 'latest')
    .examples({
      'After Ctrl-C, a crash or a reboot': 'sudo vflood resume',
      'On a testbed that is up': 'vflood resume 3fa9c1 --server http://127.0.0.1:8080',
    })
    .runs(async () => (await import('../commands/resume.ts')).resume);

  add('reproduce', "run the paper's whole evaluation, and compare it with the paper")
    .withTestbed()
    .argument('[presets...]', 'only these parts of it')
    .option('--quick', 'fewer transfers and sizes and a shorter Olio')
    .option(
      '--model <name>',
      'only under turns, or one of "vflood models"; without it, turns and xen-2011',
    )
    .option('--fresh', 'run everything again; by default, what is already stored is used')
    .option('-o, --output <file>', 'the report (default: reproduction.html in the data folder)')
    .withJson('the findings')
    .examples({
      'All of it, briefly; after Ctrl-C the same command goes on': 'sudo vflood reproduce --quick',
      'One figure': 'sudo vflood reproduce paper-figure-6',
      'Under one model': 'sudo vflood reproduce --quick --model xen-credit2',
    })
    .runs(async () => (await import('../commands/reproduce.ts')).reproduce);

  withSpec(add('validate', 'check a spec; needs neither root nor Redis').withSource())
    .withJson('the resolved spec')
    .examples({
      'Check a file': 'vflood validate mine.yaml',
      'See every default': 'vflood validate short-flows --json',
    })
    .runs(async () => (await import('../commands/validate.ts')).validate);

  add('init', 'write a commented spec to start from')
    .argument('[file]', 'where to write it, or - for standard output', 'experiment.yaml')
    .examples({ 'Start an experiment': 'vflood init mine.yaml' })
    .runs(async () => (await import('../commands/init.ts')).init);

  add('record', "record this machine's stalls, for the scheduler replay; needs no root")
    .option('--for <duration>', 'how long to record', '10s')
    .option('-o, --output <file>', 'where to write (default: standard output)')
    .option('--script', 'write a recorder that needs only Node, in place of recording')
    .examples({
      'On this machine': 'vflood record --for 1min --output stalls.csv',
      'On a VM that has only Node': 'vflood record --script | ssh my-vm node - 1min > stalls.csv',
    })
    .runs(async () => (await import('../commands/record.ts')).record);

  add('presets', 'list the ready-made experiments, or print one')
    .argument('[name]', 'the preset to print')
    .withJson('the presets')
    .examples({ 'Start from a preset': 'vflood presets olio > mine.yaml' })
    .runs(async () => (await import('../commands/presets.ts')).presets);

  add(
    'models',
    'list the real hosts that a spec can name with "like", and what each was checked against',
  )
    .withJson('the models')
    .examples({
      'List them': 'vflood models',
      'Then run a preset on one': 'sudo vflood run short-flows --set hosts.server.like=kvm',
    })
    .runs(async () => (await import('../commands/models.ts')).models);
}
