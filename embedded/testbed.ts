import { existsSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Level, Logger } from 'pino';
import { requireCapabilities } from '../agents/capabilities.ts';
import { LineProcess } from '../agents/linux/line-process.ts';
import { createScratch } from '../agents/linux/scratch.ts';
import { findProgram } from '../agents/linux/tool.ts';
import { hostCount, runsAtOnce } from '../orchestrator/dispatch/placement.ts';
import { type OrchestratorOptions, startOrchestrator } from '../orchestrator/orchestrator.ts';
import { LIMITS } from '../protocol/limits.ts';
import { expandSweep } from '../protocol/spec/resolve-spec.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { builtFile } from '../util/installation.ts';
import { allOrFirstError, deferred } from '../util/promises.ts';
import { Teardown } from '../util/teardown.ts';
import type { EmbeddedAgentOptions } from './embedded-agent.ts';
import { createMachines, type Machine } from './network.ts';

/** One agent for each host of the Olio set-up. Larger runs put several hosts on an agent. */
const DEFAULT_AGENTS = 5;
const RESTART_DELAY_MS = 1000;
const AGENT_STOP_GRACE_MS = 20_000;
const REDIS_POLL_MS = 5;

export interface EmbeddedOptions extends Omit<OrchestratorOptions, 'redisUrl'> {
  agents?: number;
  /** The only spec that it will run. Agents that this could never use are not started. */
  onlySpec?: Spec;
  /** The socket of the Docker engine whose images guests may run. */
  dockerSocket?: string;
}

interface Service {
  ready: Promise<unknown>;
  ended: Promise<string>;
  stop(): Promise<unknown>;
}

function agentsFor(onlySpec: Spec | undefined): number {
  if (!onlySpec) return DEFAULT_AGENTS;
  const hosts = Math.max(...expandSweep(onlySpec).map(({ spec }) => hostCount(spec)));
  return Math.min(DEFAULT_AGENTS, hosts * runsAtOnce(availableParallelism()));
}

/** Starts a service, and starts it again whenever it dies, until teardown. */
async function supervise(
  name: string,
  start: () => Service,
  teardown: Teardown,
  logger: Logger,
): Promise<void> {
  let service = start();
  let isStopping = false;
  teardown.add((): Promise<unknown> => {
    isStopping = true;
    return service.stop();
  });
  const failure = await Promise.race([service.ready.then(() => undefined), service.ended]);
  if (failure !== undefined) throw new Error(`${name} ${failure}`);

  async function keepAlive(): Promise<void> {
    for (let how = await service.ended; !isStopping; how = await service.ended) {
      logger.error(`${name} ${how}; starting it again`);
      await sleep(RESTART_DELAY_MS);
      if (!isStopping) service = start();
    }
  }
  void keepAlive();
}

function startRedis(dir: string, socket: string): Service {
  const settings = [
    '--port',
    '0',
    '--unixsocket',
    socket,
    '--dir',
    dir,
    '--save',
    '',
    '--loglevel',
    'warning',
  ];
  // The kernel ends Redis if this process is killed.
  const redis = new LineProcess(
    ['setpriv', '--pdeathsig', 'KILL', 'redis-server', ...settings],
    (): void => {},
  );
  let hasEnded = false;
  const ended = redis.ended.finally((): void => {
    hasEnded = true;
  });
  async function untilListening(): Promise<void> {
    while (!existsSync(socket) && !hasEnded) await sleep(REDIS_POLL_MS);
    if (hasEnded) await deferred().promise;
  }
  return { ready: untilListening(), ended, stop: (): Promise<void> => redis.stop(0) };
}

function startAgentProcess(
  { namespace }: Machine,
  options: EmbeddedAgentOptions,
  logger: Logger,
): Service {
  const ready = deferred();
  function relay({
    level,
    msg,
    time: _time,
    ...fields
  }: {
    level: number;
    msg: string;
    time: number;
  }): void {
    if ('presence' in fields) ready.resolve();
    logger[(logger.levels.labels[level] ?? 'info') as Level](fields, msg);
  }
  const argv = [process.execPath, builtFile('embedded/embedded-agent.js')];
  const agent = namespace.enter(() => new LineProcess(argv, relay));
  agent.send(options);
  return {
    ready: ready.promise,
    ended: agent.ended,
    stop: (): Promise<void> => agent.stop(AGENT_STOP_GRACE_MS),
  };
}

/** A whole testbed here: a private Redis, the orchestrator, and agents in namespaces. */
export async function startEmbeddedTestbed(
  settings: EmbeddedOptions,
): Promise<{ url: string; close(): Promise<void> }> {
  const { onlySpec, agents = agentsFor(onlySpec), dockerSocket, ...orchestratorOptions } = settings;
  const { logger, redisPrefix } = orchestratorOptions;
  await requireCapabilities();
  if (!findProgram('redis-server'))
    throw new Error('redis-server is missing; install the package of that name');

  const teardown = new Teardown();
  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    closing ??= teardown.run().then((errors): void => {
      for (const error of errors) logger.error({ err: error }, 'clean-up failed');
    });
    return closing;
  }

  try {
    const scratch = createScratch(tmpdir());
    teardown.add(scratch.remove);
    // A socket in a private folder: reachable from every namespace, and by no other user.
    const redisUrl = join(scratch.path, 'redis.sock');
    await supervise('redis-server', () => startRedis(scratch.path, redisUrl), teardown, logger);

    const machines = await createMachines(agents, teardown);
    const shared = {
      redisUrl,
      redisPrefix,
      stateDir: tmpdir(),
      maxHosts: Math.ceil(LIMITS.hosts / agents),
    };
    await allOrFirstError(
      machines.map((machine, index): Promise<void> => {
        const options = {
          ...shared,
          dockerSocket,
          name: `agent-${index + 1}`,
          underlayAddress: machine.address,
        };
        return supervise(
          options.name,
          () => startAgentProcess(machine, options, logger),
          teardown,
          logger,
        );
      }),
    );

    const orchestrator = await startOrchestrator({ ...orchestratorOptions, redisUrl });
    teardown.add(() => orchestrator.close());
    return { url: orchestrator.url, close };
  } catch (error) {
    await close();
    throw error;
  }
}
