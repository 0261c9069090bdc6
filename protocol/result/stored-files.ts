import { z } from 'zod';
import {
  experimentSummarySchema,
  modelUsedSchema,
  nothingMeasured,
  pointSchema,
  type Run,
  runSchema,
} from './result.ts';
import { storedSpecSchema } from './stored-spec.ts';

/* An experiment's files, as docs/results.md describes them. Every later release must read them. */

/** experiment.json: small, so that a thousand are listed quickly. */
export const recordSchema = experimentSummarySchema.extend({
  version: z.string(),
  /** Names the lock that the orchestrator in charge of it holds. */
  owner: z.string().regex(/^[\w-]+$/),
  /** Those connected when there last were enough, so that it can say for whom it waits. */
  agents: z.array(z.string()).optional(),
  idempotency: z.object({ key: z.string(), specDigest: z.string() }).optional(),
});
export type ExperimentRecord = z.output<typeof recordSchema>;

/** plan.json: a point has a seed for each repetition. Only `auto` ever adds to it. */
export const planSchema = z.object({
  spec: storedSpecSchema,
  /** Kept, so that no later release lends its checks to these runs. Unset by release 0.1.0. */
  models: z.array(modelUsedSchema).optional(),
  points: z.array(pointSchema.pick({ params: true }).extend({ seeds: z.array(z.int()) })),
});
export type Plan = z.output<typeof planSchema>;

/** runs/RUN.json */
export const runFileSchema = z.object({ run: runSchema });

const pointAnalysisSchema = pointSchema.omit({ params: true, runs: true });
export type PointAnalysis = z.output<typeof pointAnalysisSchema>;

/** analysis.json: written at the end, so that no later release changes the figures. */
export const analysisFileSchema = z.object({
  method: z.string().optional(),
  points: z.array(pointAnalysisSchema),
});
export type Analysis = z.output<typeof analysisFileSchema>;

export interface RunAddress {
  point: number;
  repetition: number;
}

export function runIdOf(point: number, repetition: number): string {
  return `p${point}-r${repetition}`;
}

/** The plan's runs by point and repetition, before any has begun. */
export function blankRuns(plan: Plan): Run[][] {
  return plan.points.map(({ seeds }, point) =>
    seeds.map((seed, repetition) => ({
      id: runIdOf(point, repetition),
      repetition,
      seed,
      state: 'queued',
      attempts: 0,
      ...nothingMeasured(),
    })),
  );
}
