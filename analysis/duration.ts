import type { Validation } from '../protocol/api.ts';
import { roundsOf } from '../protocol/spec/repetitions.ts';
import type { SweepPoint } from '../protocol/spec/resolve-spec.ts';
import type { RunSpec } from '../protocol/spec/spec.ts';
import { workloadKindOf } from '../protocol/spec/workloads/table.ts';
import { sum } from '../util/statistics.ts';

/* Rough guesses at how long runs take, for presets and progress bars. No result depends on them. */

/** Null where nothing in the spec tells. */
export function estimateRunSec(spec: RunSpec): number | null {
  return workloadKindOf(spec.workload).estimateSec(spec.workload, spec);
}

/** The size of an experiment whose runs go one after another; under `auto`, of its first rounds. */
export function estimateExperiment(
  points: SweepPoint[],
): Pick<Validation, 'runs' | 'mostRuns' | 'estimatedSec'> {
  const sizes = points.map(({ spec }) => ({
    ...roundsOf(spec.repetitions),
    runSec: estimateRunSec(spec) ?? Number.NaN,
  }));
  const seconds = sum(sizes.map(({ first, runSec }) => first * runSec));
  const runs = sum(sizes.map(({ first }) => first));
  const mostRuns = sum(sizes.map(({ most }) => most));
  return {
    runs,
    ...(mostRuns > runs && { mostRuns }),
    estimatedSec: Number.isNaN(seconds) ? null : Math.round(seconds),
  };
}
