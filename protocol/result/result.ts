import { z } from 'zod';
import { operationsSchema, reportsSchema } from '../spec/workloads/table.ts';
import {
  artifactSchema,
  hostEvidenceSchema,
  incidentSchema,
  observationsSchema,
  outputSchema,
  sampleSchema,
} from './evidence.ts';
import { storedSpecSchema } from './stored-spec.ts';

export const FORMAT_VERSION = 1;

export const stateSchema = z.enum(['queued', 'running', 'completed', 'failed', 'cancelled']);
export type State = z.output<typeof stateSchema>;

export function isFinished(state: State): boolean {
  return state !== 'queued' && state !== 'running';
}

const intervalSchema = z.tuple([z.number(), z.number()]);

const summarySchema = z.object({
  n: z.int(),
  median: z.number(),
  mean: z.number(),
  p90: z.number(),
  p99: z.number(),
  /** Whether `ci95` and gains are about the median or the mean. */
  centre: z.enum(['median', 'mean']),
  ci95: intervalSchema,
  /** What the interval took to be independent, and how many. With one, it means nothing. */
  resampled: z.object({ unit: z.enum(['values', 'blocks', 'runs']), count: z.int() }).optional(),
});
export type Summary = z.output<typeof summarySchema>;

const gainSchema = z.object({
  /** Above 1 is better than the baseline, whichever way the metric points. */
  ratio: z.number(),
  ci95: intervalSchema,
  /** False when the data cannot tell this gain from none. */
  distinguishable: z.boolean(),
  /** The pairs of runs behind it. One gives no interval. Unset in results without a `method`. */
  runs: z.int().optional(),
  /** Its interval leaves out 1, or any effect worth having, and is as precise as was asked. */
  settled: z.boolean().optional(),
  /** If not, about how many runs of each point would settle it. */
  runsNeeded: z.int().optional(),
});
export type Gain = z.output<typeof gainSchema>;

const fidelitySchema = z.object({
  verdict: z.enum(['good', 'degraded', 'invalid']),
  /** Each says what was seen and what to do about it. */
  reasons: z.array(z.string()),
  /** What shaped the figures, or was not carried, and leaves the verdict as it is. */
  notes: z.array(z.string()).optional(),
});
export type Fidelity = z.output<typeof fidelitySchema>;

/** The part of a run that its agents report. */
export const measuredSchema = z.object({
  observations: z.record(z.string(), observationsSchema),
  outputs: z.array(outputSchema),
  ...reportsSchema.shape,
  hosts: z.record(z.string(), hostEvidenceSchema),
  /** How far times taken on two machines may be off against each other; 0 on one machine. */
  clockErrorMs: z.number(),
  samples: z.array(sampleSchema),
  incidents: z.array(incidentSchema),
  artifacts: z.array(artifactSchema),
});

export function nothingMeasured(): z.output<typeof measuredSchema> {
  const lists = { samples: [], incidents: [], artifacts: [] };
  return { observations: {}, outputs: [], hosts: {}, clockErrorMs: 0, ...lists };
}

export const runSchema = z.object({
  id: z.string(),
  repetition: z.int(),
  seed: z.int(),
  state: stateSchema,
  attempts: z.int(),
  /** Why each earlier attempt was given up. Nothing that they measured is kept. */
  retries: z.array(z.string()).optional(),
  /** Until it ends: its attempts that faults have ended since any run of the experiment completed. */
  lostInARow: z.int().optional(),
  /** How many other runs were started beside it, to share its machine's cores. */
  beside: z.int().optional(),
  startedAt: z.iso.datetime().optional(),
  finishedAt: z.iso.datetime().optional(),
  error: z.string().optional(),
  fidelity: fidelitySchema.optional(),
  ...measuredSchema.shape,
});
export type Run = z.output<typeof runSchema>;

export const pointSchema = z.object({
  params: z.record(z.string(), z.json()),
  metrics: z.record(z.string(), summarySchema),
  /** Index of the point that this one is compared with; null for a baseline. */
  baseline: z.int().nullable(),
  gains: z.record(z.string(), gainSchema),
  /** With `unshared`: how many times worse than its unshared point. Above 1 is worse. */
  costs: z.record(z.string(), gainSchema).optional(),
  /** The workload's table of operations, if it has one, over all repetitions. */
  operations: operationsSchema.optional(),
  fidelity: fidelitySchema,
  runs: z.array(runSchema),
});
export type Point = z.output<typeof pointSchema>;

/** How far `repetitions: auto` had come at its last look. */
const settlingSchema = z.object({
  /** The runs of each point, with those still under way. */
  rounds: z.int(),
  atMost: z.int(),
  /** The gains and costs that it is to settle. */
  figures: z.int(),
  settled: z.int(),
});
export type Settling = z.output<typeof settlingSchema>;

/** None of an experiment's runs can start, for want of agents. */
const waitingSchema = z.object({
  /** The agents that it had, and that are away. */
  agents: z.array(z.string()),
  reason: z.string(),
  /** When it will fail. Unset if it waits for ever. */
  until: z.iso.datetime().optional(),
});
export type Waiting = z.output<typeof waitingSchema>;

export const progressSchema = z.object({
  runsTotal: z.int(),
  runsFinished: z.int(),
  /** From 0 to 1, counting the part done of runs under way. */
  fraction: z.number(),
  remainingSec: z.number().nullable(),
  settling: settlingSchema.optional(),
  waiting: waitingSchema.optional(),
});
export type Progress = z.output<typeof progressSchema>;

export const modelUsedSchema = z.object({
  /** A host's `like` or, without one, its scheduler. */
  name: z.string(),
  /** Null for one that matches no real machine. */
  checkedAgainst: z.string().nullable(),
  note: z.string(),
});
export type ModelUsed = z.output<typeof modelUsedSchema>;

const expectationSchema = z.object({
  /** Index in `points`. */
  point: z.int(),
  metric: z.string(),
  stat: z.string(),
  above: z.number().optional(),
  below: z.number().optional(),
  /** Null, and not held, if no run of the point measured it. */
  value: z.number().nullable(),
  held: z.boolean(),
});
export type Expectation = z.output<typeof expectationSchema>;

export const resultSchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  id: z.string(),
  state: stateSchema,
  error: z.string().optional(),
  /** What was found, as one to five sentences. Files that release 0.1.0 exported lack it. */
  summary: z.array(z.string()).optional(),
  /** How its intervals were made. Unset if a bootstrap made them, as in release 0.1.0. */
  method: z.string().optional(),
  /** Once it has ended: `invalid` if every point is, and `good` if every point is. */
  verdict: fidelitySchema.shape.verdict.optional(),
  /** Once it has ended: each of the spec's `expect` at each point, and whether all of them held. */
  expectations: z.array(expectationSchema).optional(),
  asExpected: z.boolean().optional(),
  /** Those of all hosts at all points. Files that release 0.1.0 exported lack it. */
  models: z.array(modelUsedSchema).optional(),
  /** The version of vflood-testbed that ran it. */
  version: z.string(),
  createdAt: z.iso.datetime(),
  startedAt: z.iso.datetime().optional(),
  finishedAt: z.iso.datetime().optional(),
  progress: progressSchema,
  spec: storedSpecSchema,
  points: z.array(pointSchema),
});
export type Result = z.output<typeof resultSchema>;

export const experimentSummarySchema = resultSchema
  .pick({
    id: true,
    state: true,
    error: true,
    verdict: true,
    asExpected: true,
    createdAt: true,
    startedAt: true,
    finishedAt: true,
    progress: true,
  })
  .extend({ name: z.string(), workload: z.string() });
export type ExperimentSummary = z.output<typeof experimentSummarySchema>;
