import { z } from 'zod';
import { agentPresenceSchema } from './messages.ts';
import {
  experimentSummarySchema,
  modelUsedSchema,
  progressSchema,
  stateSchema,
} from './result/result.ts';
import { specSchema } from './spec/spec.ts';

/* Bodies of the HTTP API. */

const issueSchema = z.object({
  path: z.string(),
  message: z.string(),
  line: z.int().optional(),
  column: z.int().optional(),
});

/** RFC 9457. */
export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  issues: z.array(issueSchema).optional(),
});
export type Problem = z.output<typeof problemSchema>;

const warningsSchema = z.array(issueSchema).describe('Settings that are valid but have no effect');

export const acceptedSchema = z.object({
  id: z.string(),
  state: stateSchema,
  warnings: warningsSchema.optional(),
});
export type Accepted = z.output<typeof acceptedSchema>;

export const resumedSchema = acceptedSchema.omit({ warnings: true }).extend({
  lastEventId: z.string().describe('As `Last-Event-ID`, it leaves out the events from before'),
});
export type Resumed = z.output<typeof resumedSchema>;

const sizeShape = {
  runs: z.int(),
  mostRuns: z.int().optional().describe('Under `repetitions: auto`, how many there may come to be'),
  estimatedSec: z.number().nullable(),
};

export const validationSchema = z.object({
  spec: specSchema,
  warnings: warningsSchema,
  ...sizeShape,
});
export type Validation = z.output<typeof validationSchema>;

/** `GET /api/experiments?limit=&offset=&state=&search=`, newest first. */
export const experimentPageSchema = z.object({
  experiments: z.array(experimentSummarySchema),
  total: z.int(),
});
export type ExperimentPage = z.output<typeof experimentPageSchema>;

const agentStatusSchema = agentPresenceSchema.extend({
  state: z.enum(['idle', 'busy']),
  heartbeatAgeMs: z.number(),
});
export type AgentStatus = z.output<typeof agentStatusSchema>;
export const agentListSchema = z.object({ agents: z.array(agentStatusSchema) });

const presetSchema = z.object({
  name: z.string(),
  description: z.string(),
  workload: z.string(),
  ...sizeShape,
  /** The file as written, with its comments. */
  text: z.string(),
});
export type Preset = z.output<typeof presetSchema>;
export const presetListSchema = z.object({ presets: z.array(presetSchema) });

const listedModelSchema = modelUsedSchema.extend({
  standsFor: z.string(),
  settings: z.record(z.string(), z.unknown()).describe('The fields of a host that it sets'),
  source: z.string(),
  distance: z.string().nullable().describe('How far it is from what it was checked against'),
});
export type ListedModel = z.output<typeof listedModelSchema>;
export const modelListSchema = z.object({ models: z.array(listedModelSchema) });

/**
 * `GET /api/experiments/:id/events` sends each LiveEvent under its `type`, and this as `state`
 * whenever the experiment or one of its runs changes state. The stream ends after a finished state.
 */
export const stateEventSchema = z.object({
  type: z.literal('state'),
  state: stateSchema,
  progress: progressSchema,
});
export type StateEvent = z.output<typeof stateEventSchema>;
