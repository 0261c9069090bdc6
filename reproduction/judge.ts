import { formatInterval, formatRatio } from '../analysis/wording/format.ts';
import { hasInterval } from '../analysis/wording/outcome.ts';
import type { Finding } from '../protocol/result/finding.ts';
import type { Gain } from '../protocol/result/result.ts';

/* The rules by which a measurement agrees with the paper. docs/reproduction.md sums them up. */

export type Judgement = Pick<Finding, 'measured' | 'agreement'>;
export type Range = [low: number, high: number];

/** The paper gives no intervals, so each of its figures is taken to mean ±10 %. */
const TOLERANCE = 0.1;
/** The factor by which an interval that agrees may reach beyond the claim. */
const MOST_OVERHANG = 1.5;

export const ONE_RUN = 'one run, so no interval';
export const NO_DATA: Judgement = { measured: 'no valid data', agreement: 'unclear' };

export function about(figure: number): Range {
  return [figure * (1 - TOLERANCE), figure * (1 + TOLERANCE)];
}

/** The range of ratios for a gain given in per cent. */
export function aboutPercent(percent: number): Range {
  const [low, high] = about(percent / 100);
  return [1 + low, 1 + high];
}

export function overlaps([low, high]: Range, [otherLow, otherHigh]: Range): boolean {
  return low <= otherHigh && otherLow <= high;
}

/** An interval of few runs may be so wide that it overlaps any claim. That is no agreement. */
export function agreementOf(interval: Range, claimed: Range): Judgement['agreement'] {
  if (!overlaps(interval, claimed)) return 'differs';
  const isNear =
    interval[0] >= claimed[0] / MOST_OVERHANG && interval[1] <= claimed[1] * MOST_OVERHANG;
  return isNear ? 'agrees' : 'unclear';
}

export function gainText(gain: Gain): string {
  const interval = hasInterval(gain) ? formatInterval(gain.ci95, formatRatio) : ONE_RUN;
  return `${formatRatio(gain.ratio)}× (${interval})`;
}

/** An interval that reaches the claimed range but also allows no gain at all decides nothing. */
export function judgeGain(gain: Gain | undefined, claimed: Range): Judgement {
  if (!gain) return NO_DATA;
  const measured = gainText(gain);
  if (!hasInterval(gain)) return { measured, agreement: 'unclear' };
  const agreement = agreementOf(gain.ci95, claimed);
  return {
    measured,
    agreement: gain.distinguishable || agreement === 'differs' ? agreement : 'unclear',
  };
}

/** A claim differs from the paper if any part does, and agrees only if every part does. */
export function combine(parts: Judgement[], measured: string): Judgement {
  const has = (agreement: Judgement['agreement']): boolean =>
    parts.some((part) => part.agreement === agreement);
  if (parts.length === 0) return NO_DATA;
  return {
    measured,
    agreement: has('differs') ? 'differs' : has('unclear') ? 'unclear' : 'agrees',
  };
}

/** The range for a claim of some gain. Ratios below 1.02 count as rounding noise. */
export const ANY_GAIN: Range = [1.02, Number.POSITIVE_INFINITY];

export function judgeEvery(gains: (Gain | undefined)[], claimed: Range): Judgement {
  const parts = gains.map((gain) => judgeGain(gain, claimed));
  const ratios = gains.flatMap((gain) => (gain ? [gain.ratio] : []));
  if (ratios.length === 0) return NO_DATA;
  const spread = formatInterval([Math.min(...ratios), Math.max(...ratios)], formatRatio);
  const agreeing = parts.filter(({ agreement }) => agreement === 'agrees').length;
  return combine(parts, `${spread}×; holds at ${agreeing} of ${parts.length} points`);
}
