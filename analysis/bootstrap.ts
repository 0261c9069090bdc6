import type { Gain, Summary } from '../protocol/result/result.ts';
import { seededRandom } from '../util/random.ts';
import { quantile, sum } from '../util/statistics.ts';

const RESAMPLES = 2000;
const NORMAL_975 = 1.96;
/** Student's t at 97.5 %, for 1 to 10 degrees of freedom. */
const STUDENT_975 = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];
/** A unit is what is resampled: a value, a block or a run. Fewer than this may agree by chance. */
const MIN_UNITS_FOR_GAIN = 3;

type Interval = [low: number, high: number];

/** A median or mean, and its value in each resample. */
export interface Estimate {
  value: number;
  replicates: Float64Array;
  unitCount: number;
}

/** The centre of a resample, given how often each unit was drawn. */
type WeightedCentre = (draws: Uint32Array) => number;

function dot(draws: Uint32Array, perUnit: number[]): number {
  let total = 0;
  for (let unit = 0; unit < draws.length; unit++)
    total += (draws[unit] as number) * (perUnit[unit] as number);
  return total;
}

function weightedMean(units: number[][]): WeightedCentre {
  const sums = units.map(sum);
  const sizes = units.map((unit) => unit.length);
  return (draws: Uint32Array): number => dot(draws, sums) / dot(draws, sizes);
}

/** Sorts once. A resample's median lies near the sample's, so a short walk from there finds it. */
function weightedMedian(units: number[][]): WeightedCentre {
  const pool = units.flatMap((values, unit) => values.map((value) => ({ value, unit })));
  pool.sort((a, b) => a.value - b.value);
  const unitAt = Uint32Array.from(pool, ({ unit }) => unit);
  const middle = pool.length >> 1;
  const sizes = units.map((unit) => unit.length);
  const belowMiddle = units.map(() => 0);
  for (const unit of unitAt.subarray(0, middle)) (belowMiddle[unit] as number)++;

  return (draws: Uint32Array): number => {
    const weightAt = (index: number): number => draws[unitAt[index] as number] as number;
    let index = middle;
    let below = dot(draws, belowMiddle);
    const valueOfRank = (rank: number): number => {
      while (below > rank) below -= weightAt(--index);
      while (below + weightAt(index) <= rank) below += weightAt(index++);
      return pool[index]?.value as number;
    };
    const size = dot(draws, sizes);
    return (valueOfRank(Math.floor((size - 1) / 2)) + valueOfRank(Math.floor(size / 2))) / 2;
  };
}

/** Resamples whole units. The same seed draws the same units, which pairs two estimates. */
export function bootstrap(units: number[][], centre: Summary['centre'], seed: number): Estimate {
  const centreOf = centre === 'mean' ? weightedMean(units) : weightedMedian(units);
  const random = seededRandom(seed);
  const draws = new Uint32Array(units.length).fill(1);
  const value = centreOf(draws);
  const replicates = new Float64Array(RESAMPLES).map(() => {
    draws.fill(0);
    for (let draw = 0; draw < draws.length; draw++)
      (draws[Math.floor(random() * draws.length)] as number)++;
    return centreOf(draws);
  });
  return { value, replicates, unitCount: units.length };
}

/** A percentile interval is too narrow for few units: it uses z for t, and n for n − 1. */
function widening(unitCount: number): number {
  const freedom = unitCount - 1;
  if (freedom < 1) return 1;
  const student = STUDENT_975[freedom - 1] ?? NORMAL_975 + 2.4 / freedom + 3 / freedom ** 2;
  return (student / NORMAL_975) * Math.sqrt(unitCount / freedom);
}

/** The 95 % interval. Positive figures are widened by ratio, so that their bounds stay positive. */
export function intervalOf({ value, replicates, unitCount }: Estimate): Interval {
  const sorted = replicates.toSorted();
  const low = Math.min(value, quantile(sorted, 0.025));
  const high = Math.max(value, quantile(sorted, 0.975));
  const factor = widening(unitCount);
  if (low > 0) return [value * (low / value) ** factor, value * (high / value) ** factor];
  const floor = (sorted[0] as number) >= 0 ? 0 : Number.NEGATIVE_INFINITY;
  return [Math.max(floor, value + (low - value) * factor), value + (high - value) * factor];
}

/** Undefined where a ratio means nothing: when either side is, or may well be, zero or less. */
export function ratioOf(numerator: Estimate, denominator: Estimate): Gain | undefined {
  const positive = ({ value, replicates }: Estimate): boolean =>
    value > 0 && quantile(replicates.toSorted(), 0.01) > 0;
  if (!positive(numerator) || !positive(denominator)) return undefined;
  const ratio = numerator.value / denominator.value;
  const unitCount = Math.min(numerator.unitCount, denominator.unitCount);
  const replicates = numerator.replicates.map(
    (above, index) => above / (denominator.replicates[index] as number),
  );
  const [low, high] = intervalOf({ value: ratio, replicates, unitCount });
  return {
    ratio,
    ci95: [low, high],
    distinguishable: unitCount >= MIN_UNITS_FOR_GAIN && (low > 1 || high < 1),
  };
}
