import { analyse } from '../../analysis/analyse.ts';
import { measure } from '../../analysis/measure.ts';
import { planOf } from '../../orchestrator/planning/plan.ts';
import { assembleResult } from '../../orchestrator/store/experiment-folder.ts';
import type { Observations } from '../../protocol/result/evidence.ts';
import type { Run } from '../../protocol/result/result.ts';
import { blankRuns, type ExperimentRecord } from '../../protocol/result/stored-files.ts';
import { roundsOf } from '../../protocol/spec/repetitions.ts';
import { pointsOf, resolveSpec, type SweepPoint } from '../../protocol/spec/resolve-spec.ts';
import type { Random } from '../../util/random.ts';
import { CROWDED_SENDER, transfer } from './specs.ts';

export const normal = (random: Random) =>
  Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

export const times = <T>(length: number, draw: (index: number) => T) =>
  Array.from({ length }, (_, index) => draw(index));

/** One metric of a point, from each run's values. */
export function measured(
  runs: number[][],
  traits: Partial<Observations> = {},
  rounds = roundsOf(),
) {
  const withValues = runs.map((values, repetition) => ({
    repetition,
    observations: { metric: { values, better: 'lower' as const, ...traits } },
  }));
  return measure(withValues, 'metric', rounds)!;
}

/** The result of a transfer experiment. `runAt` gives each run's one time in ms, or its fields. */
export async function resultWith(
  changes: object,
  runAt: (point: SweepPoint, repetition: number) => number | Partial<Run>,
  record: Partial<ExperimentRecord> = {},
) {
  const spec = resolveSpec({ hosts: CROWDED_SENDER, workload: transfer('100KB', 1), ...changes });
  const points = pointsOf(spec);
  const plan = planOf(spec, points);
  const runs = blankRuns(plan).map((blanks, point) =>
    blanks.map((blank): Run => {
      const own = runAt(points[point]!, blank.repetition);
      const fidelity = { verdict: 'good' as const, reasons: [] };
      return {
        ...blank,
        state: 'completed',
        fidelity,
        ...(typeof own === 'number' ? took(own) : own),
      };
    }),
  );
  const count = runs.flat().length;
  const progress = { runsTotal: count, runsFinished: count, fraction: 1, remainingSec: 0 };
  const whole = { id: 'id', state: 'completed', progress, ...record } as ExperimentRecord;
  return assembleResult(whole, plan, runs, await analyse(plan, runs));
}

export function took(...valuesMs: number[]) {
  return { observations: { completionMs: { values: valuesMs, better: 'lower' as const } } };
}

export const INVALID = { fidelity: { verdict: 'invalid' as const, reasons: ['Starved.'] } };
