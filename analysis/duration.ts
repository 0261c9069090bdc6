import type { SweepPoint } from '../protocol/spec/resolve-spec.ts';
import type { RunSpec } from '../protocol/spec/spec.ts';
import { workloadKindOf } from '../protocol/spec/workloads/table.ts';
import { sum } from '../util/statistics.ts';

/* Rough guesses at how long runs take, for presets and progress bars. No result depends on them. */

/** Null where nothing in the spec tells. */
export function estimateRunSec(spec: RunSpec): number | null {
  return workloadKindOf(spec.workload).estimateSec(spec.workload, spec);
}

/** The size of an experiment whose runs go one after another. */
export function estimateExperiment(points: SweepPoint[]): {
  runs: number;
  estimatedSec: number | null;
} {
  const seconds = sum(
    points.map(({ spec }) => spec.repetitions * (estimateRunSec(spec) ?? Number.NaN)),
  );
  return {
    runs: sum(points.map(({ spec }) => spec.repetitions)),
    estimatedSec: Number.isNaN(seconds) ? null : Math.round(seconds),
  };
}
