import type { Gain, Summary } from '../../protocol/result/result.ts';
import { formatNumber, formatRatio } from './format.ts';

/* What a gain shows, in the same words wherever it appears. */

/** `unclear` is only for a gain stored by a release that did not yet compare whole runs. */
export type Outcome = 'better' | 'worse' | 'no-effect' | 'seen-once' | 'too-noisy' | 'unclear';

/** A difference of this factor is named even without an interval to back it. */
const LARGE = 1.5;
/** Smaller factors read better in per cent. */
const SMALL = 1.1;
const TWO_DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 2 });

export function outcomeOf({ ratio, distinguishable, runs, settled }: Gain): Outcome {
  if (distinguishable) return ratio > 1 ? 'better' : 'worse';
  if (runs === undefined) return 'unclear';
  if (runs < 2) return 'seen-once';
  return settled ? 'no-effect' : 'too-noisy';
}

export function hasInterval(figure: Summary | Gain): boolean {
  if ('n' in figure) return (figure.resampled?.count ?? figure.n) > 1;
  // A gain without `runs` is an earlier release's, and is shown with the interval that it stored.
  return figure.runs === undefined || figure.runs > 1;
}

/** A cost as the gain that it also is, or a gain as seen from its other side. */
export function inverted(gain: Gain): Gain {
  return { ...gain, ratio: 1 / gain.ratio, ci95: [1 / gain.ci95[1], 1 / gain.ci95[0]] };
}

/** How many times larger the larger side is. */
export function factorOf(ratio: number): number {
  return Math.max(ratio, 1 / ratio);
}

export function isLarge({ ratio }: Gain): boolean {
  return factorOf(ratio) >= LARGE;
}

/** "4 %", "1.25×" or "22×". The ends of an interval take the unit that `like` has. */
export function sizeText(ratio: number, like: number = ratio): string {
  const factor = factorOf(ratio);
  if (factorOf(like) < SMALL) return `${TWO_DIGITS.format((factor - 1) * 100)} %`;
  return `${factor < 10 ? formatRatio(factor) : formatNumber(Math.round(factor))}×`;
}

/** The words for a ratio above 1, and for one below. */
export type Directions = [above: string, below: string];
const BETTER_OR_WORSE: Directions = ['better', 'worse'];

export function changeText(ratio: number, [above, below] = BETTER_OR_WORSE): string {
  return `${sizeText(ratio)} ${ratio >= 1 ? above : below}`;
}

/** The largest effect, in either direction, that the interval leaves room for. */
export function largestEffectText({ ci95 }: Gain): string {
  const percent = (Math.max(...ci95.map(factorOf)) - 1) * 100;
  return `${Math.max(0.1, Math.ceil(percent * 10) / 10)} %`;
}

/** A few words to stand beside a gain in a table. */
export function outcomeText(gain: Gain, directions: Directions = BETTER_OR_WORSE): string {
  // A ratio such as 0.05 hides how large a fall it is.
  const fall = gain.ratio < 1 && isLarge(gain) && gain.runs && changeText(gain.ratio, directions);
  const seen = fall ? `${fall}, ` : '';
  const [above, below] = directions;
  return {
    better: above,
    worse: fall || below,
    'no-effect': `no effect over ${largestEffectText(gain)}`,
    'seen-once': `${seen}seen once`,
    'too-noisy': `${seen}too noisy`,
    unclear: 'unclear',
  }[outcomeOf(gain)];
}

/** For a cost, whose ratio is above 1 when the point is worse. */
export const WORSE_OR_BETTER: Directions = ['worse', 'better'];
