import type { Gain, Point, Settling } from '../protocol/result/result.ts';
import type { StoredSpec } from '../protocol/result/stored-spec.ts';
import { isAutomatic, roundsOf } from '../protocol/spec/repetitions.ts';
import { isWithin, NEGLIGIBLE } from './gain.ts';
import { centreOf, isHeadline } from './wording/metrics.ts';

/* When `repetitions: auto` has had enough. */

/** Several rounds at once can run side by side, but a guess from few runs may ask for too many. */
const MOST_GROWTH = 1.5;

type Figure = Pick<Gain, 'settled' | 'runsNeeded' | 'runs'>;
type Figures = Pick<Point, 'metrics' | 'baseline' | 'gains' | 'costs' | 'fidelity'>;

/** The headline metrics' gains and costs or, where nothing is compared, their own intervals. */
function figuresToSettle(spec: StoredSpec, points: Figures[]): Figure[] {
  const headlines = <Value>(byMetric: Record<string, Value> = {}): Value[] =>
    Object.entries(byMetric).flatMap(([name, value]) => (isHeadline(spec, name) ? [value] : []));
  if (points.some(({ baseline, costs }) => baseline !== null || costs))
    return points.flatMap(({ gains, costs }) => [...headlines(gains), ...headlines(costs)]);
  const { within = NEGLIGIBLE } = roundsOf(spec.repetitions);
  const valid = points.filter(({ fidelity }) => fidelity.verdict !== 'invalid');
  return valid
    .flatMap(({ metrics }) => headlines(metrics))
    .map((summary) => ({
      settled: isWithin(summary.ci95, centreOf(summary), within),
      runs: summary.resampled?.count,
    }));
}

/** How things stand before the first look. Undefined for a fixed number of repetitions. */
export function firstSettling(spec: StoredSpec): Settling | undefined {
  const { first, most } = roundsOf(spec.repetitions);
  return isAutomatic(spec) ? { rounds: first, atMost: most, figures: 0, settled: 0 } : undefined;
}

/** How things stand after `rounds` whole rounds, and how many there should be at the next look. */
export function settlingOf(spec: StoredSpec, points: Figures[], rounds: number): Settling {
  const { first, most } = roundsOf(spec.repetitions);
  const figures = figuresToSettle(spec, points);
  // Invalid runs leave a figure with fewer runs than there were rounds.
  const open = figures.filter(({ settled, runs = 0 }) => !settled || runs < first);
  const wanted = Math.max(
    rounds,
    ...open.map(({ runs = 0, runsNeeded = runs + 1 }) => rounds + runsNeeded - runs),
  );
  return {
    rounds: Math.min(wanted, Math.ceil(rounds * MOST_GROWTH), most),
    atMost: most,
    figures: figures.length,
    settled: figures.length - open.length,
  };
}
