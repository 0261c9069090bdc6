import { LIMITS } from '../../protocol/limits.ts';
import type { Gain } from '../../protocol/result/result.ts';
import { formatNumber, plural } from '../wording/format.ts';
import {
  changeText,
  factorOf,
  isLarge,
  largestEffectText,
  type Outcome,
  outcomeOf,
  sizeText,
} from '../wording/outcome.ts';
import type { Contrast } from './contrast.ts';

/* Sentences without their capital and full stop, so that several can be joined. */

/** `stored` is a gain whose interval was not over whole runs, and so is not quoted. */
type Kind = Exclude<Outcome, 'unclear'> | 'stored' | 'no-ratio';
type Compared = Contrast & { gain: Gain };

/** What several contrasts of one kind have in common, and how the one that is named is chosen. */
const IN_COMMON: Record<Kind, [what: string, named: string]> = {
  worse: ['show a loss', 'the largest'],
  better: ['show a gain', 'the largest'],
  stored: ['have stored figures', 'the largest difference'],
  'no-ratio': ['have a value of zero or less', 'for example'],
  'seen-once': ['rest on one run, and have no interval', 'the largest difference'],
  'too-noisy': ['are not settled', 'the largest difference'],
  'no-effect': ['show no effect worth having', 'the least precise'],
};

export function kindOf({ gain }: Contrast): Kind {
  if (!gain) return 'no-ratio';
  return gain.runs === undefined ? 'stored' : (outcomeOf(gain) as Kind);
}

function runsText(runsNeeded: number): string {
  if (runsNeeded >= LIMITS.runsPerExperiment)
    return `even ${formatNumber(runsNeeded)} runs may not settle it`;
  return `about ${plural(runsNeeded, 'run')} of each point would settle it`;
}

function seen({ subject, reference, values, gain }: Compared): string {
  return `${subject} is ${changeText(gain.ratio)} than ${reference}: ${values}`;
}

function settledChange(contrast: Compared): string {
  const { ratio, ci95, runs = 0 } = contrast.gain;
  const ends = (ratio > 1 ? ci95 : ci95.toReversed()).map((end) => sizeText(end, ratio));
  return `${seen(contrast)} (95% interval ${ends.join(' to ')}, from ${plural(runs, 'run')})`;
}

function seenOnce(contrast: Compared, remedy: string | undefined): string {
  const advice = remedy ? `, so confirm it with ${remedy}` : '';
  if (isLarge(contrast.gain))
    return `${seen(contrast)}, but that was seen once: too few runs for an interval${advice}`;
  const { subject, values, reference } = contrast;
  const doubt = 'but one run cannot tell that from chance';
  return `${subject} is ${values} ${reference}, ${doubt}${remedy ? `; try ${remedy}` : ''}`;
}

function tooNoisy(contrast: Compared, runsNeeded: number): string {
  const { subject, values, reference, gain } = contrast;
  const start = isLarge(gain) ? seen(contrast) : `${subject} is ${values} ${reference}`;
  const range = gain.ci95.map((end) => changeText(end)).join(' to ');
  const doubt = `but ${plural(gain.runs ?? 0, 'run')} are too noisy to tell`;
  return `${start}, ${doubt} (anything from ${range}); ${runsText(runsNeeded)}`;
}

/** `all` are of one kind, and the first stands for them. */
function clauseOf(all: Contrast[], remedy: string | undefined): string {
  const contrast = all[0] as Compared;
  const { subject, reference, values, gain } = contrast;
  const kind = kindOf(contrast);
  if (kind === 'no-ratio')
    return `${subject} is ${values} ${reference}, and has no ratio, since a run gave zero or less`;
  if (kind === 'stored')
    return gain.distinguishable || isLarge(gain)
      ? seen(contrast)
      : `${subject} is ${values} ${reference}, with no clear difference`;
  if (kind === 'seen-once') return seenOnce(contrast, remedy);
  if (kind === 'too-noisy')
    return tooNoisy(contrast, Math.max(...all.map((each) => each.gain?.runsNeeded ?? 0)));
  if (kind !== 'no-effect') return settledChange(contrast);
  const evidence = `${values} ${reference}, from ${plural(gain.runs ?? 0, 'run')}`;
  return `${subject} shows no effect larger than ${largestEffectText(gain)}: ${evidence}`;
}

/** For no effect, the one whose interval leaves room for the most. */
function largestFirst(contrasts: Contrast[]): Contrast[] {
  const sizeOf = (contrast: Contrast): number => {
    const { ratio = 1, ci95 = [] } = contrast.gain ?? {};
    return Math.max(...(kindOf(contrast) === 'no-effect' ? ci95 : [ratio]).map(factorOf));
  };
  return contrasts.toSorted((a, b) => sizeOf(b) - sizeOf(a));
}

function countText(some: number, all: number): string {
  if (some < all) return `${some} of ${all}`;
  return all === 2 ? 'both' : `all ${all}`;
}

/** A clause for each contrast if there is room, and otherwise one for each kind, losses first. */
export function clausesOf(
  contrasts: Contrast[],
  room: number,
  remedy: string | undefined,
  noun = 'comparisons',
): string[] {
  if (contrasts.length <= room) return contrasts.map((each) => clauseOf([each], remedy));
  return Object.entries(IN_COMMON).flatMap(([kind, [what, named]]) => {
    const alike = largestFirst(contrasts.filter((contrast) => kindOf(contrast) === kind));
    if (alike.length === 0) return [];
    const clause = clauseOf(alike, remedy);
    if (alike.length === 1) return [clause];
    const { gain } = alike.at(-1) as Contrast;
    const least =
      gain?.runs && gain.distinguishable ? `, the smallest of ${sizeText(gain.ratio)}` : '';
    const count = countText(alike.length, contrasts.length);
    return [`${count} ${noun} ${what}${least}; ${named}: ${clause}`];
  });
}
