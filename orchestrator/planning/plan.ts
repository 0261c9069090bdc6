import { modelsUsed } from '../../analysis/models-used.ts';
import type { Plan, RunAddress } from '../../protocol/result/stored-files.ts';
import { roundsOf } from '../../protocol/spec/repetitions.ts';
import type { SweepPoint } from '../../protocol/spec/resolve-spec.ts';
import { deriveSeed, seededRandom } from '../../util/random.ts';

/** A repetition has the same seed at every point, so that comparisons between points are paired. */
export function seedsOf(seed: number, rounds: number): number[] {
  return Array.from({ length: rounds }, (_, repetition) => deriveSeed(seed, 'run', repetition));
}

export function planOf(spec: Plan['spec'], points: SweepPoint[]): Plan {
  return {
    spec,
    models: modelsUsed(points),
    points: points.map(({ params, spec: { seed, repetitions } }) => ({
      params,
      seeds: seedsOf(seed, roundsOf(repetitions).first),
    })),
  };
}

/**
 * One repetition of every point after another, each shuffled. A machine that slows down over time
 * then favours no point, and an experiment that is cut short still has whole comparisons.
 */
export function runOrder(plan: Plan): RunAddress[] {
  const random = seededRandom(deriveSeed(plan.spec.seed, 'order'));
  return plan.points
    .flatMap(({ seeds }, point) =>
      seeds.map((_, repetition) => ({ point, repetition, rank: repetition + random() })),
    )
    .sort((a, b) => a.rank - b.rank)
    .map(({ point, repetition }) => ({ point, repetition }));
}
