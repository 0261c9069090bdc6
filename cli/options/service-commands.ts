import { isIPv4 } from 'node:net';
import { InvalidArgumentError } from 'commander';
import { DEFAULT_AGENT_WAIT_SEC, LIMITS } from '../../protocol/limits.ts';
import type { VfloodCommand, WholeRange } from './command.ts';
import { setting } from './settings.ts';

const MAX_PORT = 65_535;
const AUTOSCALED_AGENTS: WholeRange = [1, 1000];
const DAY_SEC = 86_400;
const LOG_LEVELS = ['debug', 'info', 'warn', 'error'];

function ipv4Address(typed: string): string {
  if (!isIPv4(typed)) throw new InvalidArgumentError('Give an IPv4 address.');
  return typed;
}

function withLogLevel(command: VfloodCommand): VfloodCommand {
  const level = setting('--log-level <level>', 'least severe entry to log');
  return command.addOption(level.choices(LOG_LEVELS).default('info'));
}

function withHttp(command: VfloodCommand): VfloodCommand {
  return command
    .withData()
    .number('--port <n>', 'port of the dashboard and the API; 0 picks one', [0, MAX_PORT], 8080)
    .withParallelRuns()
    .number(
      '--agent-wait <seconds>',
      'how long an experiment waits for an agent that is away, before it fails',
      [0, 30 * DAY_SEC],
      DEFAULT_AGENT_WAIT_SEC,
    )
    .setting('--host <address>', 'address to listen on; all but loopback need a token', '127.0.0.1')
    .secret('token', 'token', 'token that every client must present');
}

function withRedis(command: VfloodCommand): VfloodCommand {
  return command
    .secret(
      'redis',
      'url',
      'redis:// or rediss:// URL, or a socket (default: redis://127.0.0.1:6379)',
    )
    .setting('--redis-prefix <name>', 'keeps testbeds on one Redis apart (default: vflood)');
}

export function addServiceCommands(program: VfloodCommand): void {
  const add = program.group('Testbeds:');
  withHttp(withLogLevel(add('up', 'start a whole testbed on this machine, with its dashboard')))
    .number('--agents <n>', 'agents to start; unless set, more join for light runs (default: 5)', [
      1,
      LIMITS.hosts,
    ])
    .withState()
    .withDocker()
    .examples({
      'The dashboard at http://127.0.0.1:8080, until Ctrl-C': 'sudo vflood up',
      'For other machines too': 'sudo vflood up --host 0.0.0.0 --token-file token.txt',
    })
    .runs(async () => (await import('../commands/up.ts')).up);

  withRedis(withHttp(withLogLevel(add('orchestrator', 'run the API, the queue and the dashboard'))))
    .setting(
      '--published-on-loopback',
      "in a container whose port is published on the host's loopback alone: need no token",
    )
    .withDocker('for --autoscale')
    .number(
      '--autoscale <n>',
      'under Compose: start up to this many more agents when the queue needs them',
      AUTOSCALED_AGENTS,
    )
    .number(
      '--autoscale-idle <seconds>',
      'remove such an agent once it has been idle this long',
      [1, DAY_SEC],
      60,
    )
    .examples({
      'With the URL and its password in a file': 'vflood orchestrator --redis-file redis-url.txt',
    })
    .runs(async () => (await import('../commands/orchestrator.ts')).orchestrator);

  const underlay = setting(
    '--underlay-address <ipv4>',
    'where other agents reach it (default: the address that reaches Redis)',
  );
  withRedis(withLogLevel(add('agent', 'emulate hosts for an orchestrator')))
    .setting('--name <name>', 'shown in the dashboard and in results (default: the host name)')
    .number('--max-hosts <n>', 'hosts of one run that it can carry', [1, LIMITS.hosts], 1)
    .addOption(underlay.argParser(ipv4Address))
    .number('--underlay-mtu <bytes>', "MTU between agents (default: that address's)", [
      576,
      MAX_PORT,
    ])
    .number('--vxlan-port <n>', 'UDP port between agents (default: 4789)', [1, MAX_PORT])
    .withState()
    .withDocker()
    .setting('--health-file <file>', 'touch this file with each heartbeat, for a health check')
    .examples({
      'Lend this machine for up to five hosts':
        'sudo vflood agent --redis-file redis-url.txt --max-hosts 5',
    })
    .runs(async () => (await import('../commands/agent.ts')).agent);

  add(
    'doctor',
    'say what this machine can do and how to mend the rest; ' +
      "with --server, what that testbed's agents can do",
  )
    .withServer()
    .withState()
    .withJson('the findings')
    .examples({ 'Most checks need root': 'sudo vflood doctor' })
    .runs(async () => (await import('../commands/doctor.ts')).doctor);
}
