import type { Rounds } from '../protocol/spec/repetitions.ts';
import { mean, sum } from '../util/statistics.ts';
import { studentBound } from '../util/student-t.ts';

/* Student's t intervals over runs, the only unit that is independent (docs/results.md). */

export type Interval = [low: number, high: number];

const ERROR_RATE = 0.05;
/** Found by simulation: it keeps all looks together under ERROR_RATE, for any budget. */
const COST_OF_LOOKS = 4;
/** With few runs, t on logarithms gives bounds of millions. They stop this far from any run. */
const FARTHEST_FACTOR = 10;

/**
 * How often one interval may miss. Under `auto` it is looked at after every round, and each look
 * is another chance of a false gain, so all get the same smaller share (Pocock, 1977).
 */
export function errorRateOf({ first, most }: Rounds): number {
  return ERROR_RATE / (1 + COST_OF_LOOKS * Math.log(most / first));
}

export function methodOf({ first, most }: Rounds): string {
  const looks = most > first ? `, widened for looking after each of up to ${most} rounds` : '';
  return `Student's t on the logarithms of the runs' centres, paired for gains${looks}`;
}

export function deviationOf(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(sum(values.map((value) => (value - centre) ** 2)) / (values.length - 1));
}

/** How far the mean of `runs` values with this deviation may be from the truth. */
export function marginOf(deviation: number, runs: number, errorRate: number): number {
  return (studentBound(errorRate, runs - 1) * deviation) / Math.sqrt(runs);
}

interface Conditions {
  errorRate: number;
  limits: Interval;
  /** The deviation that comes from rounding each value alone, as a share of the value. */
  rounding: number;
}

/** On logarithms where all values are positive. It is stretched to hold `figure` if it must. */
export function intervalOf(
  perRun: number[],
  figure: number,
  { errorRate, limits: [least, most], rounding }: Conditions,
): Interval {
  if (perRun.length < 2) return [figure, figure];
  const isPositive = perRun.every((value) => value > 0);
  const values = isPositive ? perRun.map(Math.log) : perRun;
  // Two runs of a coarse metric tie by chance far more often than once in twenty; three do not.
  const leastDeviation = isPositive && values.length === 2 ? rounding : 0;
  if (leastDeviation === 0 && perRun.every((value) => value === figure)) return [figure, figure];
  const margin = marginOf(Math.max(deviationOf(values), leastDeviation), values.length, errorRate);
  const ends = [mean(values) - margin, mean(values) + margin];
  const [low, high] = (isPositive ? ends.map(Math.exp) : ends) as Interval;
  return [Math.min(figure, Math.max(least, low)), Math.max(figure, Math.min(most, high))];
}

/** The farthest that an interval around these values may reach. */
export function reachOf(values: number[]): Interval {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  if (least > 0) return [least / FARTHEST_FACTOR, most * FARTHEST_FACTOR];
  return [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
}
