import type { Observations } from '../protocol/result/evidence.ts';
import type { Run, Summary } from '../protocol/result/result.ts';
import type { Rounds } from '../protocol/spec/repetitions.ts';
import { mean, median, quantile } from '../util/statistics.ts';
import { errorRateOf, type Interval, intervalOf, reachOf } from './interval.ts';

/** One metric at one point of a sweep. */
export interface Measure {
  summary: Summary;
  better: Observations['better'];
  /** Each run's own median or mean, by its repetition. */
  centres: Map<number, number>;
  /** The deviation that its values' last digit stands for, as a share of its centre. */
  rounding: number;
}

/** What the metric can be. One whose values never change sign is taken to keep it. */
function rangeOf(observations: Observations[], sorted: Float64Array): Interval {
  const bySign = {
    min: (sorted[0] as number) >= 0 ? 0 : Number.NEGATIVE_INFINITY,
    max: (sorted.at(-1) as number) <= 0 ? 0 : Number.POSITIVE_INFINITY,
  };
  const { min = bySign.min, max = bySign.max } = observations[0]?.range ?? {};
  return [min, max];
}

/** The deviation of an error that is spread evenly over the values' last digit. */
function roundingOf(sorted: Float64Array): number {
  const fits = (step: number): boolean =>
    sorted.every((value) => Math.abs(value / step - Math.round(value / step)) < 1e-6);
  const step = [1, 0.1, 0.01, 0.001].find(fits) ?? 0;
  return step / Math.sqrt(12);
}

/** Undefined if none of the runs has a value of the metric. */
export function measure(
  runs: Pick<Run, 'repetition' | 'observations'>[],
  metric: string,
  rounds: Rounds,
): Measure | undefined {
  const measured = runs.flatMap(({ repetition, observations }) => {
    const own = Object.hasOwn(observations, metric) ? observations[metric] : undefined;
    return own?.values.length ? [{ repetition, ...own }] : [];
  });
  if (!measured[0]) return undefined;
  const { better, centre = 'median' } = measured[0];
  const centreOfRun = centre === 'mean' ? mean : median;
  const centres = new Map(measured.map((run) => [run.repetition, centreOfRun(run.values)]));
  const sorted = Float64Array.from(measured.flatMap(({ values }) => values)).sort();
  const pooled = { median: quantile(sorted, 0.5), mean: mean(sorted) };
  const perRun = [...centres.values()];
  const [[least, most], [lowest, highest]] = [rangeOf(measured, sorted), reachOf(perRun)];
  const limits: Interval = [Math.max(least, lowest), Math.min(most, highest)];
  const rounding = roundingOf(sorted) / Math.abs(pooled[centre]);
  const summary: Summary = {
    n: sorted.length,
    ...pooled,
    p90: quantile(sorted, 0.9),
    p99: quantile(sorted, 0.99),
    centre,
    ci95: intervalOf(perRun, pooled[centre], { errorRate: errorRateOf(rounds), limits, rounding }),
    resampled: { unit: 'runs', count: centres.size },
  };
  return { summary, better, centres, rounding };
}
