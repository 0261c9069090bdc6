import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import {
  type AgentJob,
  type AgentPresence,
  type AgentReport,
  type Capabilities,
  PRESENCE_TTL_MS,
} from '../../protocol/messages.ts';
import type { RedisKeys } from '../../protocol/redis-keys.ts';
import type { HostEvidence } from '../../protocol/result/evidence.ts';
import { VERSION } from '../../util/installation.ts';
import { connectRedis } from '../../util/redis-client.ts';

export function healthyHost(dom0: Partial<HostEvidence['dom0']> = {}): HostEvidence {
  return {
    agent: 'agent',
    kernel: '6.1',
    cpuModel: 'cpu',
    cgroups: 'v2',
    linkBackend: 'dom0',
    mtu: 1500,
    machineBusy: 0.2,
    dom0: {
      elapsedMs: 10_000,
      cpuMs: 500,
      sliceLatenessMs: { n: 300, median: 0.1, p99: 1, max: 2 },
      linkLatenessMs: { n: 1000, median: 0.05, p99: 0.5, max: 1 },
      packets: 10_000,
      unintendedDrops: 0,
      ...dom0,
    },
    counters: {},
    guests: {},
  };
}

export function presenceOf(name: string, changes: AgentChanges = {}): AgentPresence {
  return {
    id: randomUUID(),
    name,
    version: VERSION,
    machineId: 'machine',
    maxHosts: 1,
    underlay: { address: '127.0.0.1', port: 4789, mtu: 9000 },
    startedAt: new Date().toISOString(),
    ...changes,
    capabilities: {
      kernel: '6.1',
      cpuModel: 'cpu',
      cores: 2,
      cgroups: 'v2',
      netem: false,
      bpf: false,
      images: false,
      workloads: ['transfer', 'command', 'olio'],
      ...changes.capabilities,
    },
  };
}

export type AgentChanges = Partial<Omit<AgentPresence, 'capabilities'>> & {
  capabilities?: Partial<Capabilities>;
};

export interface Turn {
  job: AgentJob;
  /** The hosts placed on this agent. */
  hosts: string[];
  agent: ScriptedAgent;
  emit(event: object): Promise<unknown>;
  /** Sends one piece of a file. */
  send(name: string, offset: number, bytes: Buffer): Promise<unknown>;
  /** Works, as a real agent does, until its lease no longer names the attempt. */
  untilRevoked(): Promise<Partial<AgentReport>>;
}
export type Script = (turn: Turn) => Partial<AgentReport> | Promise<Partial<AgentReport>>;
export type ScriptedAgent = Awaited<ReturnType<typeof startScriptedAgent>>;

/** Speaks the agents' protocol over a real Redis, and reports whatever the script says. */
export async function startScriptedAgent(
  redisUrl: string,
  keys: RedisKeys,
  presence: AgentPresence,
  script: Script,
) {
  const redis = connectRedis(redisUrl, { maxRetriesPerRequest: null, retryStrategy: () => 50 });
  let alive = true;
  const beat = () =>
    redis
      .multi()
      .set(keys.presence(presence.id), JSON.stringify(presence), 'PX', PRESENCE_TTL_MS)
      .sadd(keys.agents, presence.id)
      .exec();
  await beat();
  const heartbeat = setInterval(() => beat().catch(() => {}), 200);

  async function play(job: AgentJob): Promise<AgentReport> {
    const { runId, attemptId, point } = job;
    const hosts = Object.keys(job.placement).filter(
      (host) => job.placement[host]!.id === presence.id,
    );
    const report = await script({
      job,
      hosts,
      agent,
      emit: (event) =>
        redis.xadd(
          keys.live(job.experimentId),
          '*',
          'event',
          JSON.stringify({ runId, attemptId, point, ...event }),
        ),
      send: (name, offset, bytes) =>
        redis.xadd(keys.artifacts(attemptId), '*', 'name', name, 'offset', offset, 'bytes', bytes),
      async untilRevoked() {
        while (alive && (await redis.get(keys.lease(presence.id))) === attemptId) await sleep(20);
        return { failure: { cause: 'testbed', message: 'the lease is gone' } };
      },
    });
    const evidence = Object.fromEntries(hosts.map((host) => [host, healthyHost()]));
    const empty = {
      observations: {},
      outputs: [],
      samples: [],
      incidents: [],
      artifacts: [],
      doubts: [],
    };
    return { ...empty, clockErrorMs: 0, hosts: evidence, ...report };
  }

  const worker = new Worker(keys.agentQueue(presence.id), (job) => play(job.data), {
    connection: redis,
    prefix: keys.queuePrefix,
    runRetryDelay: 50,
  });
  worker.on('error', () => {});
  await worker.waitUntilReady();

  const agent = {
    presence,
    redis,
    /** Goes without a word. Its presence expires at once, to spare tests the wait. */
    async die() {
      if (!alive) return;
      clearInterval(heartbeat);
      await worker.close(true);
      if (redis.status === 'ready') await redis.del(keys.presence(presence.id)).catch(() => {});
      redis.disconnect();
      alive = false;
    },
  };
  return agent;
}
