import { z } from 'zod';
import { sampleSchema } from './result/evidence.ts';
import { measuredSchema } from './result/result.ts';
import { attachmentsSchema } from './spec/files/attachments.ts';
import { namesOf } from './spec/kinds.ts';
import { runSpecSchema } from './spec/spec.ts';
import { WORKLOADS } from './spec/workloads/table.ts';

/* What the orchestrator and the agents say to each other. `redis-keys.ts` says where. */

export const HEARTBEAT_INTERVAL_MS = 2000;
export const PRESENCE_TTL_MS = 10_000;
export const LEASE_TTL_MS = 10_000;

export const capabilitiesSchema = z.object({
  kernel: z.string(),
  cpuModel: z.string(),
  cores: z.int(),
  cgroups: z.enum(['v1', 'v2', 'hybrid']),
  netem: z.boolean(),
  bpf: z.boolean(),
  /** Why it cannot load BPF. */
  bpfProblem: z.string().optional(),
  /** It has a Docker engine, so its guests can have an `image`. */
  images: z.boolean().optional(),
  workloads: z.array(z.enum(namesOf(WORKLOADS))),
});
export type Capabilities = z.output<typeof capabilitiesSchema>;

export const underlaySchema = z.object({ address: z.ipv4(), port: z.int(), mtu: z.int() });
export type Underlay = z.output<typeof underlaySchema>;

export const agentPresenceSchema = z.object({
  /** New at every start, so that a restarted agent is never taken for its former self. */
  id: z.string(),
  name: z.string(),
  version: z.string(),
  /** Equal for agents that share a kernel, and with it their CPUs and their clock. */
  machineId: z.string(),
  /** How many hosts of one run it can carry. */
  maxHosts: z.int(),
  underlay: underlaySchema,
  capabilities: capabilitiesSchema,
  startedAt: z.iso.datetime(),
});
export type AgentPresence = z.output<typeof agentPresenceSchema>;

/** One attempt at one run. Each leased agent gets this job, and builds the hosts placed on it. */
export const agentJobSchema = z.object({
  experimentId: z.string(),
  runId: z.string(),
  attemptId: z.string(),
  /** Index in the result's `points`. */
  point: z.int(),
  seed: z.int(),
  spec: runSpecSchema,
  /** The text of the files that this run's spec names. */
  attachments: attachmentsSchema.optional(),
  /** By host name. */
  placement: z.record(
    z.string(),
    agentPresenceSchema.pick({ id: true, machineId: true, underlay: true }),
  ),
  /** If it runs beside others: it begins `startAfterMs` after all the group's agents are ready. */
  group: z
    .object({ id: z.string(), agentIds: z.array(z.string()), startAfterMs: z.number() })
    .optional(),
});
export type AgentJob = z.output<typeof agentJobSchema>;

/** A job's return value: this agent's part of the run. */
export const agentReportSchema = measuredSchema.extend({
  /** Doubts of a workload about its own measurement, such as a load driver near its ceiling. */
  doubts: z.array(z.string()),
  failure: z
    .object({
      message: z.string(),
      /**
       * `workload` would fail again; `testbed` may not; `stop` is an agent that was told to stop;
       * `peer` follows another's failure.
       */
      cause: z.enum(['workload', 'testbed', 'stop', 'peer']),
      /** Each limit that one of this agent's guests met, which may be the real cause. */
      limitsMet: z.array(z.string()).optional(),
    })
    .optional(),
});
export type AgentReport = z.output<typeof agentReportSchema>;

const ofAttempt = { runId: z.string(), attemptId: z.string(), point: z.int() };

export const liveEventSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('sample'), ...ofAttempt, sample: sampleSchema }),
  z.object({ type: z.literal('progress'), ...ofAttempt, phase: z.string(), fraction: z.number() }),
  /** Whole lines that a step has just printed. */
  z.object({
    type: z.literal('output'),
    ...ofAttempt,
    time: z.iso.datetime(),
    /** Its name, or else its guest and its program. */
    step: z.string(),
    stream: z.enum(['stdout', 'stderr']),
    text: z.string(),
  }),
  z.object({
    type: z.literal('log'),
    ...ofAttempt,
    time: z.iso.datetime(),
    level: z.enum(['info', 'warn', 'error']),
    source: z.string(),
    message: z.string(),
  }),
]);
export type LiveEvent = z.output<typeof liveEventSchema>;
