import type { Observations } from '../protocol/result/evidence.ts';
import type { Gain, Summary } from '../protocol/result/result.ts';
import { deriveSeed } from '../util/random.ts';
import { mean, quantile, sum } from '../util/statistics.ts';
import { bootstrap, type Estimate, intervalOf, ratioOf } from './bootstrap.ts';

/** From this many repetitions on, whole runs are resampled, to cover what differs between runs. */
const MIN_RUNS_AS_UNITS = 5;
/** Few and long, so that a block outlasts the correlation inside it. */
const MAX_CORRELATED_BLOCKS = 12;
/** More independent values than this are grouped, which saves time and barely moves an interval. */
const MAX_INDEPENDENT_UNITS = 200;

/** One metric at one point of a sweep. */
export interface Measure {
  summary: Summary;
  better: Observations['better'];
  estimate: Estimate;
}

type Units = { unit: NonNullable<Summary['resampled']>['unit']; groups: number[][] };

function split(values: number[], blocks: number): number[][] {
  const edge = (block: number): number => Math.floor((block * values.length) / blocks);
  return Array.from({ length: blocks }, (_, block) => values.slice(edge(block), edge(block + 1)));
}

function unitsOf(runs: number[][], correlated: boolean): Units {
  const count = sum(runs.map((values) => values.length));
  if (runs.length >= MIN_RUNS_AS_UNITS || count === runs.length)
    return { unit: 'runs', groups: runs };
  const wanted = correlated
    ? Math.min(Math.sqrt(count), MAX_CORRELATED_BLOCKS)
    : MAX_INDEPENDENT_UNITS;
  if (count <= wanted) return { unit: 'values', groups: runs.flat().map((value) => [value]) };
  const groups = runs.flatMap((values) =>
    split(values, Math.max(1, Math.floor((wanted * values.length) / count))),
  );
  return { unit: 'blocks', groups };
}

/** Takes a metric's observations from each run that has any, with that run's seed. */
export function measure(
  runs: [seed: number, observations: Observations][],
  point: number,
): Measure {
  const [, { better, correlated = false, centre = 'median' }] = runs[0] as [number, Observations];
  const series = runs.map(([, { values }]) => values);
  const { unit, groups } = unitsOf(series, correlated);
  // Runs with equal seeds are pairs. So are their blocks of time, in which users act much alike.
  const isPaired = unit === 'runs' || (unit === 'blocks' && correlated);
  const seed = deriveSeed(
    0,
    ...runs.map(([runSeed]) => runSeed),
    isPaired ? 'paired' : `point ${point}`,
  );
  const estimate = bootstrap(groups, centre, seed);
  const sorted = Float64Array.from(series.flat()).sort();
  const summary: Summary = {
    n: sorted.length,
    median: quantile(sorted, 0.5),
    mean: mean(sorted),
    p90: quantile(sorted, 0.9),
    p99: quantile(sorted, 0.99),
    centre,
    ci95: intervalOf(estimate),
    resampled: { unit, count: groups.length },
  };
  return { summary, better, estimate };
}

export function gainOver(baseline: Measure, other: Measure): Gain | undefined {
  if (other.better === 'higher') return ratioOf(other.estimate, baseline.estimate);
  return ratioOf(baseline.estimate, other.estimate);
}
