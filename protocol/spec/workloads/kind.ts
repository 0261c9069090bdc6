import { z } from 'zod';
import type { Demands } from '../kinds.ts';
import type { SetUp } from '../settings.ts';
import type { SpecIssue } from '../spec-error.ts';

export interface Metric {
  name: string;
  label: string;
  /** Empty when the name does not tell. */
  unit: string;
}

export interface FurtherMetric {
  name: string;
  unit?: string | undefined;
  /** A run's samples have its values over time. */
  isSeries?: boolean;
}

/** A Prometheus series, `vflood_NAME`: a metric's latest sample, or its mean in the latest run. */
export interface WorkloadGauge {
  name: string;
  help: string;
  metric: string;
  shows: 'sample' | 'run';
}

/** One row of a workload's table of operations. Stored in results: add only optional fields. */
const operationRowSchema = z.object({
  operation: z.string(),
  count: z.int(),
  failed: z.int(),
  meanMs: z.number(),
  medianMs: z.number(),
  p90Ms: z.number(),
  p99Ms: z.number(),
});
export type OperationRow = z.output<typeof operationRowSchema>;

/** The API's description lists today's names, but a stored row may have any. */
export function rowsNamed(names: readonly string[]): z.ZodType<OperationRow[]> {
  return z.array(operationRowSchema.extend({ operation: z.string().meta({ enum: [...names] }) }));
}

/** The part of a run that counts, and the sampled series that must stay level in it. */
export interface SteadyState {
  fromSec: number;
  toSec: number;
  series: Metric[];
  /** A sentence on what to change if they do not. */
  remedy: string;
}

export type Ranges = Record<string, { min?: number; max?: number }>;
export type Tiers = (string | undefined)[][];

export interface WorkloadKind<Settings = unknown, Report = unknown>
  extends Demands<Settings, SetUp> {
  schema: z.ZodType<Settings>;
  /** Each field that names a guest, by its path within the workload. */
  guests(settings: Settings): [path: string, name: string][];
  /** The steps that events can name. */
  stepNames?(settings: Settings): string[];
  /** Its guests may have an `image` and `folders`. */
  runsOwnPrograms?: boolean;
  /** Whether it starts this guest's image as Docker would, and not only runs programs in it. */
  startsImage?(settings: Settings, guest: string): boolean;
  /** The least run of it that uses all its programs, on the guests `near` and `far`. For `doctor`. */
  trial: { proves: string; settings: Record<string, unknown> };
  /** Valid settings that will not do what their writer expects. Paths are as for `rules`. */
  warnings?(settings: Settings, setUp: SetUp): Iterable<SpecIssue>;
  /** When it ends, counted from time zero, if the spec tells. */
  endMs?(settings: Settings): number;
  /** A rough guess at a run's length, for progress bars; null if the spec does not tell. */
  estimateSec(settings: Settings, setUp: SetUp): number | null;
  /** A time taken between two guests. The verdict holds it against the links and the clocks. */
  timed?: { metric: string; noun: string; floorMs(settings: Settings, setUp: SetUp): number };

  steadyState?(settings: Settings): SteadyState;

  /** What its metrics can be at all, by their names, where the spec tells. */
  ranges?(settings: Settings, setUp: SetUp): Ranges;
  /** A guess at the real CPU that a run will use, in cores, until one has been measured. */
  estimateCores?(settings: Settings, setUp: SetUp): number;

  /** The metrics that it always measures, the main one first. */
  metrics: Metric[];
  /** Matches the metrics that are shown unasked, and that `repetitions: auto` waits for. */
  headline: RegExp;
  gauges?: WorkloadGauge[];
  /** The table of operations in its report. */
  operations?: { names: readonly string[]; rows(report: Report): OperationRow[] };
  /** Whatever in its report makes a run invalid, each with its remedy. */
  faults?(report: Report): string[];
  /** For the terminal: whatever in its report makes the figures less than they seem. */
  notes?(report: Report): string[];

  /* These show stored results, whose settings may lack any field that today's schema has. */

  /** The metrics that it measures besides `metrics`. */
  furtherMetrics(settings: Partial<Settings>): FurtherMetric[];
  /** The guests that talk, in the order in which a request passes them. */
  tiers?(settings: Partial<Settings>): Tiers;
  /** The guest whose sending the experiment is about. */
  sender?(settings: Partial<Settings>): string | undefined;
  /** The arguments of the program that wrote one of a run's `outputs`. */
  argvOf?(settings: Partial<Settings>, step: number): string[] | undefined;
}

/** `report` is what else a run of it stores: a field of the run, named as the workload is. */
export function defineWorkload<Schema extends z.ZodObject, Report extends z.ZodType = z.ZodNever>(
  kind: { schema: Schema; report?: Report } & WorkloadKind<z.output<Schema>, z.output<Report>>,
): typeof kind {
  return kind;
}
