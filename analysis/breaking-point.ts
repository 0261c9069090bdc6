/*
 * Searches a range for where an outcome changes. It halves the range with one try at each value,
 * and then repeats the two values that it would report. Where tries disagree, those two move apart
 * until each has one outcome, so the answer spans all the values that are uncertain.
 */

/** Tries of each reported value: at first, and once any two tries have disagreed. */
const [TRIES_IF_CLEAR, TRIES_IF_NOISY] = [3, 4];
/** A range whose ends differ by more than this factor is halved by ratio. */
const WIDE_RATIO = 4;
const DIGITS = 3;

export interface Tally {
  value: number;
  held: number;
  failed: number;
}

export interface SearchRange {
  low: number;
  high: number;
  isWhole: boolean;
  /** Two values are near enough when they differ by this share of the larger. */
  within: number;
}

export interface Standing {
  /** The value nearest to the change at which, and beyond which, every try held. */
  holds: Tally | undefined;
  fails: Tally | undefined;
  /** Tries disagreed at one value, or went against the order of the values. */
  isNoisy: boolean;
  /** The value to try next. Undefined once the search is done. */
  next: number | undefined;
}

export function triesOf({ held, failed }: Tally): number {
  return held + failed;
}

/** A round value between two, unless they are near enough. */
function between(one: number, other: number, range: SearchRange, leastGap = 0): number | undefined {
  const [low, high] = [Math.min(one, other), Math.max(one, other)];
  // A change at zero would otherwise be approached for ever.
  const scale = Math.max(-low, high, range.low > 0 ? 0 : range.within * (range.high - range.low));
  if (high - low <= Math.max(leastGap, range.within * scale)) return undefined;
  const middle = low > 0 && high / low > WIDE_RATIO ? Math.sqrt(low * high) : (low + high) / 2;
  return [DIGITS, 2 * DIGITS, 4 * DIGITS]
    .map((digits) => Number(middle.toPrecision(digits)))
    .map((value) => (range.isWhole ? Math.round(value) : value))
    .find((value) => value > low && value < high);
}

/** From the end where it holds more often to the other. */
function holdingFirst(tallies: Tally[]): Tally[] {
  const rising = tallies.toSorted((a, b) => a.value - b.value);
  const [first = 0, last = 0] = [rising[0], rising.at(-1)].map(
    (end) => end && end.held / triesOf(end),
  );
  return last > first ? rising.reverse() : rising;
}

export function standingOf(tallies: Tally[], range: SearchRange): Standing {
  const ordered = holdingFirst(tallies);
  const firstFailure = ordered.findIndex(({ failed }) => failed > 0);
  const lastHold = ordered.findLastIndex(({ held }) => held > 0);
  const holds = firstFailure < 0 ? ordered.at(-1) : ordered[firstFailure - 1];
  const fails = ordered[lastHold + 1];
  const isNoisy = firstFailure >= 0 && firstFailure <= lastHold;
  const [failing, holding] = [ordered[firstFailure], ordered[lastHold]];
  // Edges that are blurred anyway are not worth as many tries.
  const leastGap = isNoisy && failing && holding ? Math.abs(holding.value - failing.value) / 2 : 0;
  const hasOneOutcome = !failing || !holding;
  const toRepeat = (hasOneOutcome ? [ordered[0], ordered.at(-1)] : [holds, fails]).filter(
    (each) => each && triesOf(each) < (isNoisy ? TRIES_IF_NOISY : TRIES_IF_CLEAR),
  );
  const wanted = [
    ...[range.low, range.high].filter((end) => !tallies.some(({ value }) => value === end)),
    holds && failing && between(holds.value, failing.value, range, leastGap),
    holding && fails && between(holding.value, fails.value, range, leastGap),
    hasOneOutcome && tallies.length === 2 ? between(range.low, range.high, range) : undefined,
    toRepeat.sort((a, b) => triesOf(a as Tally) - triesOf(b as Tally))[0]?.value,
  ];
  return { holds, fails, isNoisy, next: wanted.find((value) => value !== undefined) };
}

export function tallyAt(tallies: Tally[], value: number): Tally {
  return tallies.find((each) => each.value === value) ?? { value, held: 0, failed: 0 };
}

export function withTry(tallies: Tally[], value: number, hasHeld: boolean): Tally[] {
  const { held, failed } = tallyAt(tallies, value);
  const tally = { value, held: held + Number(hasHeld), failed: failed + Number(!hasHeld) };
  return [...tallies.filter((each) => each.value !== value), tally].sort(
    (a, b) => a.value - b.value,
  );
}
