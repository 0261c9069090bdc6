import { randomBytes } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { type Job, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import {
  type AgentPresence,
  type AgentReport,
  agentJobSchema,
  type Capabilities,
  HEARTBEAT_INTERVAL_MS,
  PRESENCE_TTL_MS,
} from '../protocol/messages.ts';
import { RedisKeys } from '../protocol/redis-keys.ts';
import { VERSION } from '../util/installation.ts';
import { abortable } from '../util/promises.ts';
import { connectRedis, withoutPassword } from '../util/redis-client.ts';
import { readMachineId, requireCapabilities } from './capabilities.ts';
import { KeptFolders } from './host/kept-folders.ts';
import { ImageStore } from './image/image-store.ts';
import { openCgroupHome } from './linux/cgroup/cgroup-home.ts';
import type { CgroupLayout } from './linux/cgroup/cgroup-layout.ts';
import { sweepCgroups } from './linux/cgroup/cgroup-tree.ts';
import { withholdInheritedFiles } from './linux/program.ts';
import { defaultStateDir, requireStateDir, sweepScratch } from './linux/scratch.ts';
import { type AgentEnvironment, AttemptRunner } from './run/attempt-runner.ts';
import { RunFailure } from './run-failure.ts';
import { findUnderlay } from './underlay.ts';

const FAREWELL_MS = 2000;

export interface AgentOptions {
  redisUrl: string;
  redisPrefix?: string;
  /** Shown in the API and in results. By default, the host name. */
  name?: string;
  /** How many hosts of one run it can carry. By default, one. */
  maxHosts?: number;
  /** Where other agents send VXLAN packets. By default, the address that reaches Redis. */
  underlayAddress?: string;
  /** By default, that of the device with the underlay address. */
  underlayMtu?: number;
  vxlanPort?: number;
  /** Holds the guests' files during a run, and unpacked images. Each has a default of its own. */
  stateDir?: string;
  /** The socket of the Docker engine whose images guests may run. By default, none. */
  dockerSocket?: string;
  /** A file touched after each heartbeat that Redis took, for a cheap health check. */
  healthFile?: string;
  /** What the embedded testbed has found already. By default, it probes the machine. */
  capabilities?: Capabilities;
  logger: Logger;
}

export interface Agent {
  presence: AgentPresence;
  /** Aborts a run under way and removes all that it made. */
  close(): Promise<void>;
}

async function sweepLeftovers(
  layout: CgroupLayout,
  stateDir: string,
  logger: Logger,
): Promise<void> {
  try {
    // Cgroups first: their processes may still be writing to the folders.
    const removed = [...(await sweepCgroups(layout)), ...(await sweepScratch(stateDir))];
    if (removed.length > 0) logger.warn({ removed }, 'removed what a dead agent left behind');
  } catch (error) {
    logger.error({ err: error }, 'cannot remove what a dead agent left behind');
  }
}

/** Waits for Redis to come up, but fails at once on a wrong password or certificate. */
function untilConnected(redis: Redis, url: string, logger: Logger): Promise<void> {
  let lastComplaint = '';
  return new Promise((resolve, reject) => {
    redis.on('ready', (): void => {
      lastComplaint = '';
      resolve();
    });
    redis.on('error', ({ message, code = '' }: NodeJS.ErrnoException): void => {
      const complaint = `cannot use Redis at ${withoutPassword(url)}: ${message || code}`;
      if (/WRONGPASS|NOAUTH|CERT|UNABLE_TO_VERIFY/.test(message + code))
        reject(new Error(complaint));
      if (complaint !== lastComplaint) logger.warn(complaint);
      lastComplaint = complaint;
    });
  });
}

/** Resolves once the agent has announced itself and takes jobs. */
export async function startAgent(options: AgentOptions): Promise<Agent> {
  const { redisUrl, logger, stateDir = defaultStateDir() } = options;
  const keys = new RedisKeys(options.redisPrefix);
  const images = options.dockerSocket
    ? await ImageStore.open(options.dockerSocket, options.stateDir)
    : undefined;
  const probed = options.capabilities ?? (await requireCapabilities());
  const capabilities = { ...probed, images: images !== undefined };
  requireStateDir(stateDir);
  const cgroupHome = await openCgroupHome();
  const sweep = (): Promise<void> => sweepLeftovers(cgroupHome.layout, stateDir, logger);
  await sweep();
  withholdInheritedFiles();

  const redis = connectRedis(redisUrl, { maxRetriesPerRequest: null });
  const wanted = {
    address: options.underlayAddress,
    port: options.vxlanPort,
    mtu: options.underlayMtu,
  };
  const underlay = await untilConnected(redis, redisUrl, logger)
    .then(() => findUnderlay(redisUrl, wanted))
    .catch(async (error: unknown): Promise<never> => {
      redis.disconnect();
      await cgroupHome.close();
      throw error;
    });
  const presence: AgentPresence = {
    id: `a${randomBytes(6).toString('hex')}`,
    name: options.name ?? hostname(),
    version: VERSION,
    machineId: readMachineId(),
    maxHosts: options.maxHosts ?? 1,
    underlay,
    capabilities,
    startedAt: new Date().toISOString(),
  };
  const keptFolders = new KeptFolders(stateDir);
  const environment: AgentEnvironment = {
    presence,
    redisUrl,
    keys,
    stateDir,
    cgroupLayout: cgroupHome.layout,
    keptFolders,
    images,
    logger,
  };

  let current: { attempt: AttemptRunner; finished: Promise<AgentReport> } | undefined;
  const worker = new Worker(
    keys.agentQueue(presence.id),
    (job: Job): Promise<AgentReport> => {
      const attempt = new AttemptRunner(environment, agentJobSchema.parse(job.data));
      keptFolders.setIdle(false);
      const finished = attempt.run().finally((): Promise<void> => {
        keptFolders.setIdle(true);
        // This also removes what a dead agent on this machine left, and undoes moves of cgroups.
        return sweep();
      });
      current = { attempt, finished };
      return current.finished;
    },
    // The orchestrator retries whole runs, so BullMQ must never retry one agent's job.
    {
      connection: redis,
      prefix: keys.queuePrefix,
      concurrency: 1,
      maxStalledCount: 0,
      drainDelay: 30,
    },
  );
  worker.on('error', (error) => logger.debug({ err: error }, 'queue error'));

  const announce = (): Promise<unknown> =>
    redis
      .multi()
      .set(keys.presence(presence.id), JSON.stringify(presence), 'PX', PRESENCE_TTL_MS)
      .sadd(keys.agents, presence.id)
      .exec()
      .then(() => (options.healthFile ? writeFile(options.healthFile, '') : undefined))
      .catch((error: unknown) => logger.warn({ err: error }, 'cannot announce the agent'));
  await announce();
  redis.on('ready', announce);
  const heartbeat = setInterval(
    () => redis.status === 'ready' && announce(),
    HEARTBEAT_INTERVAL_MS,
  );
  logger.info({ presence }, 'agent ready');

  async function close(): Promise<void> {
    clearInterval(heartbeat);
    redis.off('ready', announce);
    const workerClosed = worker.close();
    current?.attempt.abort(new RunFailure('stop', `agent ${presence.name} was stopped`));
    await current?.finished;
    await keptFolders.clear();
    await cgroupHome.close();
    const farewell = workerClosed.then(() => redis.del(keys.presence(presence.id)));
    await abortable(farewell, AbortSignal.timeout(FAREWELL_MS)).catch(() =>
      worker.disconnect().catch((): void => {}),
    );
    redis.disconnect();
  }
  return { presence, close };
}
