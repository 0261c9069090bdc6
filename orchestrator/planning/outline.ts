import { estimateExperiment, estimateRunSec } from '../../analysis/duration.ts';
import type { Plan } from '../../protocol/result/stored-files.ts';
import { pointsOf } from '../../protocol/spec/resolve-spec.ts';
import { workloadKindOf } from '../../protocol/spec/workloads/table.ts';
import { type Demand, demandOf } from '../dispatch/placement.ts';
import { planOf } from './plan.ts';

/** What the queue needs of a point. Its whole spec is made only when one of its runs starts. */
export interface PointOutline {
  seed: number;
  demand: Demand;
  estimatedSec: number | null;
  /** A guess at the real CPU that a run will use. */
  cores: number | undefined;
}

export interface Outline {
  plan: Plan;
  size: ReturnType<typeof estimateExperiment>;
  points: PointOutline[];
}

/** Takes seconds for a large sweep; see `checker.ts`. */
export function outlineOf(whole: Plan['spec']): Outline {
  const points = pointsOf(whole);
  return {
    plan: planOf(whole, points),
    size: estimateExperiment(points),
    points: points.map(({ spec }) => ({
      seed: spec.seed,
      demand: demandOf(spec),
      estimatedSec: estimateRunSec(spec),
      cores: workloadKindOf(spec.workload).estimateCores?.(spec.workload, spec),
    })),
  };
}
