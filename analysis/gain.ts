import { LIMITS } from '../protocol/limits.ts';
import type { Gain } from '../protocol/result/result.ts';
import type { Rounds } from '../protocol/spec/repetitions.ts';
import { mean } from '../util/statistics.ts';
import {
  deviationOf,
  errorRateOf,
  type Interval,
  intervalOf,
  marginOf,
  reachOf,
} from './interval.ts';
import type { Measure } from './measure.ts';
import { centreOf } from './wording/metrics.ts';

/** An effect smaller than this is not worth having, unless the spec asks for another precision. */
export const NEGLIGIBLE = 0.05;
/** A margin as large as the effect finds it half of the time; this share of it, 4 times in 5. */
const MARGIN_PER_EFFECT = 0.7;

export function isWithin([low, high]: Interval, figure: number, fraction: number): boolean {
  const allowed = Math.abs(figure) * fraction;
  return figure - low <= allowed && high - figure <= allowed;
}

/** Runs of one repetition share a seed, so they are pairs. Those left over are paired in order. */
function ratiosOfPairs(above: Measure, below: Measure): number[] {
  const pairsFirst = (own: Measure, other: Measure): number[] =>
    [...own.centres]
      .sort(([a], [b]) => Number(other.centres.has(b)) - Number(other.centres.has(a)) || a - b)
      .map(([, centre]) => centre);
  const divisors = pairsFirst(below, above);
  return pairsFirst(above, below)
    .slice(0, divisors.length)
    .map((centre, pair) => centre / (divisors[pair] as number));
}

/** About how many runs would settle it, if they scatter as those so far do. */
function runsToSettle(ratios: number[], rounds: Rounds): number {
  const logs = ratios.map(Math.log);
  const [effect, band] = [Math.abs(mean(logs)), Math.log1p(rounds.within ?? NEGLIGIBLE)];
  // The interval must come to leave out 1, or else to fit into the band around it.
  const toTell = Math.max(effect * MARGIN_PER_EFFECT, band - effect);
  const wanted = rounds.within === undefined ? toTell : Math.min(toTell, band);
  const [deviation, errorRate] = [deviationOf(logs), errorRateOf(rounds)];
  let runs = ratios.length + 1;
  while (runs < LIMITS.runsPerExperiment && marginOf(deviation, runs, errorRate) > wanted)
    runs = Math.min(LIMITS.runsPerExperiment, Math.ceil(runs * 1.1));
  return runs;
}

/** Undefined where a ratio means nothing: when any run's centre is zero or less. */
export function ratioOf(above: Measure, below: Measure, rounds: Rounds): Gain | undefined {
  const [top, bottom] = [centreOf(above.summary), centreOf(below.summary)];
  const centres = [top, bottom, ...above.centres.values(), ...below.centres.values()];
  const ratio = top / bottom;
  if (centres.some((centre) => centre <= 0) || !Number.isFinite(Math.log(ratio))) return undefined;
  const ratios = ratiosOfPairs(above, below);
  const runs = ratios.length;
  // 1 is within reach, so that cutting an interval short never makes a gain.
  const limits = reachOf([1, ...ratios]);
  const rounding = Math.hypot(above.rounding, below.rounding);
  const ci95 = intervalOf(ratios, ratio, { errorRate: errorRateOf(rounds), limits, rounding });
  if (runs < 2) return { ratio, ci95, distinguishable: false, runs, settled: false };
  const distinguishable = ci95[0] > 1 || ci95[1] < 1;
  const { within } = rounds;
  const isPrecise = within === undefined || isWithin(ci95, ratio, within);
  const settled = (distinguishable && isPrecise) || isWithin(ci95, 1, within ?? NEGLIGIBLE);
  const runsNeeded = settled ? undefined : runsToSettle(ratios, rounds);
  return { ratio, ci95, distinguishable, runs, settled, runsNeeded };
}

/** How many times better `other` is. */
export function gainOver(baseline: Measure, other: Measure, rounds: Rounds): Gain | undefined {
  if (other.better === 'higher') return ratioOf(other, baseline, rounds);
  return ratioOf(baseline, other, rounds);
}
