import { isIPv4 } from 'node:net';
import { type Command, InvalidArgumentError } from 'commander';
import { LIMITS } from '../../protocol/limits.ts';
import { examples } from './help.ts';
import {
  addSecret,
  addServer,
  dataSetting,
  dockerSetting,
  jsonOption,
  setting,
  wholeNumber,
} from './settings.ts';

const MAX_PORT = 65_535;
const MAX_AUTOSCALED_AGENTS = 1000;
const MAX_PARALLEL_RUNS = 1000;
const DAY_SEC = 86_400;
const LOG_LEVELS = ['debug', 'info', 'warn', 'error'];

function ipv4Address(typed: string): string {
  if (!isIPv4(typed)) throw new InvalidArgumentError('Give an IPv4 address.');
  return typed;
}

function addService(program: Command, name: string, summary: string): Command {
  return program
    .command(name)
    .helpGroup('Testbeds:')
    .description(summary)
    .addOption(
      setting('--log-level <level>', 'least severe entry to log')
        .choices(LOG_LEVELS)
        .default('info'),
    );
}

function addHttpSettings(command: Command): Command {
  command
    .addOption(dataSetting())
    .addOption(
      setting('--port <n>', 'port of the dashboard and the API; 0 picks one')
        .argParser(wholeNumber(0, MAX_PORT))
        .default(8080),
    )
    .addOption(
      setting(
        '--max-parallel-runs <n>',
        'runs at once on one machine (default: one for every two cores)',
      ).argParser(wholeNumber(1, MAX_PARALLEL_RUNS)),
    )
    .addOption(
      setting('--host <address>', 'address to listen on; all but loopback need a token').default(
        '127.0.0.1',
      ),
    );
  return addSecret(command, 'token', 'token', 'token that every client must present');
}

function addRedisSettings(command: Command): Command {
  return addSecret(
    command,
    'redis',
    'url',
    'redis:// or rediss:// URL, or a socket (default: redis://127.0.0.1:6379)',
  ).addOption(
    setting('--redis-prefix <name>', 'keeps testbeds on one Redis apart (default: vflood)'),
  );
}

export function addServiceCommands(program: Command): void {
  addHttpSettings(
    addService(program, 'up', 'start a whole testbed on this machine, with its dashboard'),
  )
    .addOption(
      setting('--agents <n>', 'agents to start (default: 5)').argParser(
        wholeNumber(1, LIMITS.hosts),
      ),
    )
    .addOption(dockerSetting())
    .addHelpText(
      'after',
      examples(
        ['The dashboard at http://127.0.0.1:8080, until Ctrl-C', 'sudo vflood up'],
        ['For other machines too', 'sudo vflood up --host 0.0.0.0 --token-file token.txt'],
      ),
    )
    .action(async (options) => (await import('../commands/up.ts')).up(options));

  addRedisSettings(
    addHttpSettings(
      addService(program, 'orchestrator', 'run the API, the queue and the dashboard'),
    ),
  )
    .addOption(
      setting(
        '--published-on-loopback',
        "in a container whose port is published on the host's loopback alone: need no token",
      ),
    )
    .addOption(dockerSetting('for --autoscale'))
    .addOption(
      setting(
        '--autoscale <n>',
        'under Compose: start up to this many more agents when the queue needs them',
      ).argParser(wholeNumber(1, MAX_AUTOSCALED_AGENTS)),
    )
    .addOption(
      setting('--autoscale-idle <seconds>', 'remove such an agent once it has been idle this long')
        .argParser(wholeNumber(1, DAY_SEC))
        .default(60),
    )
    .addHelpText(
      'after',
      examples([
        'With the URL and its password in a file',
        'vflood orchestrator --redis-file redis-url.txt',
      ]),
    )
    .action(async (options) => (await import('../commands/orchestrator.ts')).orchestrator(options));

  addRedisSettings(addService(program, 'agent', 'emulate hosts for an orchestrator'))
    .addOption(
      setting('--name <name>', 'shown in the dashboard and in results (default: the host name)'),
    )
    .addOption(
      setting('--max-hosts <n>', 'hosts of one run that it can carry')
        .argParser(wholeNumber(1, LIMITS.hosts))
        .default(1),
    )
    .addOption(
      setting(
        '--underlay-address <ipv4>',
        'where other agents reach it (default: the address that reaches Redis)',
      ).argParser(ipv4Address),
    )
    .addOption(
      setting('--underlay-mtu <bytes>', "MTU between agents (default: that address's)").argParser(
        wholeNumber(576, MAX_PORT),
      ),
    )
    .addOption(
      setting('--vxlan-port <n>', 'UDP port between agents (default: 4789)').argParser(
        wholeNumber(1, MAX_PORT),
      ),
    )
    .addOption(
      setting(
        '--state <dir>',
        "holds the guests' files during a run (default: the temporary folder)",
      ),
    )
    .addOption(dockerSetting())
    .addOption(
      setting('--health-file <file>', 'touch this file with each heartbeat, for a health check'),
    )
    .addHelpText(
      'after',
      examples([
        'Lend this machine for up to five hosts',
        'sudo vflood agent --redis-file redis-url.txt --max-hosts 5',
      ]),
    )
    .action(async (options) => (await import('../commands/agent.ts')).agent(options));

  addServer(program.command('doctor').helpGroup('Testbeds:'))
    .description(
      'say what this machine can do and how to mend the rest; ' +
        "with --server, what that testbed's agents can do",
    )
    .addOption(jsonOption('the findings'))
    .addHelpText('after', examples(['Most checks need root', 'sudo vflood doctor']))
    .action(async (options) => (await import('../commands/doctor.ts')).doctor(options));
}
