/* The units that programs print after their figures. */

export interface PrintedUnit {
  /** A bare number is a count, and so is one with "k" or "M" after it. */
  kind: 'time' | 'size' | 'rate' | 'count';
  /** In seconds, bytes, bits a second or ones. */
  factor: number;
}

const SECONDS: [RegExp, number][] = [
  [/^(ns|nsecs?|nanoseconds?)$/, 1e-9],
  [/^([uµμ]s|[uµμ]secs?|microseconds?)$/, 1e-6],
  [/^(ms|msecs?|milliseconds?)$/, 1e-3],
  [/^(s|secs?|seconds?)$/, 1],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hours?)$/, 3600],
];
const DATA = /^(?:([kKMGT])(i)?)?(B|[Bb]ytes?|b|bits?)?(ps|\/s|\/sec)?$/;

/** Undefined for a word that is no such unit. */
export function printedUnitOf(word: string): PrintedUnit | undefined {
  const [, seconds] = SECONDS.find(([spelling]) => spelling.test(word)) ?? [];
  if (seconds) return { kind: 'time', factor: seconds };
  const match = DATA.exec(word);
  if (!match) return undefined;
  const [, prefix, isBinary, noun, perSec] = match;
  const power = prefix ? 'KMGT'.indexOf(prefix.toUpperCase()) + 1 : 0;
  const factor = (isBinary ? 1024 : 1000) ** power;
  if (!noun) return { kind: 'count', factor };
  const bits = /^b(its?)?$/.test(noun) ? 1 : 8;
  return perSec
    ? { kind: 'rate', factor: factor * bits }
    : { kind: 'size', factor: (factor * bits) / 8 };
}

/** Why figures that were printed in these two units cannot stand side by side, if so. */
export function clashOfUnits(first: string, second: string): string | undefined {
  const [one, other] = [first, second].map(printedUnitOf);
  if (!one || !other || one.factor === other.factor) return undefined;
  // du and ls print 900 B, and then 1.2K.
  const isShortSize = [one, other].every(
    ({ kind, factor }) => kind === 'size' || (kind === 'count' && factor > 1),
  );
  if (one.kind !== other.kind && !isShortSize) return undefined;
  const [shownFirst, shownSecond] = [first, second].map((word) => (word ? `"${word}"` : 'nothing'));
  const unit =
    one.kind === 'count' ? 'what it counts, such as `unit: requests`' : `\`unit: ${first}\``;
  return `the unit after its number changed from ${shownFirst} to ${shownSecond}; to convert, give the metric ${unit}`;
}
