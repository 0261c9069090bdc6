import { isScalar, type Pair, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml';
import { UNDECODABLE } from '../../../util/decode-text.ts';
import { sweptKeys } from '../sweep-key.ts';
import { ambiguousComma } from '../units.ts';
import { choicesAt, shapesAt } from './spec-shape.ts';

/* YAML guesses types from looks. Here the field decides, so 1.10 in a command stays "1.10". */

const TRUTH_WORDS = new Map([
  ...['true', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', 'no', 'off'].map((word) => [word, false] as const),
]);

function isArgument(keys: readonly string[]): boolean {
  return keys[0] === 'workload' && ['run', 'args', 'env'].includes(keys.at(-2) ?? '');
}

/** The value that was meant at this place. Throws a RangeError if that cannot be told. */
export function meaningOf({ value, source = '' }: Scalar, place: readonly string[]): unknown {
  if (source.includes(UNDECODABLE))
    throw new RangeError('has a character that is not valid UTF-8; save the file as UTF-8');
  const keys = sweptKeys(place);
  const type = shapesAt(keys)[0]?.type;
  if (value === null) {
    // YAML reads a group whose lines are all commented out as null.
    const isHeading = source === '' && (place[0] !== 'sweep' || place.length === 1);
    if (isHeading && type === 'object') return {};
    if (isHeading && type === 'array') return [];
    return source !== '' && isArgument(keys) ? source : null;
  }
  const folded = source.normalize('NFKC').trim().toLowerCase();
  if (type === 'string') return choicesAt(keys).includes(folded) ? folded : source;
  if (type === 'boolean') return TRUTH_WORDS.get(folded) ?? value;
  if (type !== 'integer' && type !== 'number') return value;
  if (/^\d+(,\d+)+$/.test(folded)) throw new RangeError(ambiguousComma(source));
  if (type === 'integer' && /^\d{1,3}(\.\d{3})+$/.test(folded)) {
    throw new RangeError(
      `"${source}" is ambiguous: the point may mark decimals or thousands; leave it out`,
    );
  }
  return /^-?\d+(\.\d+)?$/.test(folded) ? Number(folded) : value;
}

/**
 * Between brackets YAML splits `1,5MB` in two before any field sees it. Finds the first half of
 * such a value. A list of bare numbers or arguments with no space after any comma, as compact JSON
 * has, is taken at its word.
 */
export function findSplitNumber(
  collection: YAMLMap | YAMLSeq,
  place: readonly string[],
  text: string,
): { index: number; message: string } | undefined {
  const items = collection.items as (Pair | Scalar)[];
  const ends = items.map(
    (item) => (isScalar(item) ? item : ((item as Pair).value as Scalar | null))?.range?.[1],
  );
  const isSpaced = ends
    .slice(0, -1)
    .some((end) => end !== undefined && /^,\s/.test(text.slice(end, end + 2)));
  for (const [index, item] of items.entries()) {
    const next = items[index + 1];
    if (next === undefined) break;
    const before = isScalar(item) ? item : (item as Pair).value;
    const after = isScalar(next) ? next : (next as Pair).key;
    if (!isScalar(before) || !isScalar(after) || typeof before.value !== 'number') continue;
    const typed = text.slice(before.range?.[0], after.range?.[1]);
    if (!/^[\d.]+,\d/.test(typed)) continue;
    const keys = sweptKeys([...place, String(index)]);
    if (isArgument(keys)) {
      if (isSpaced)
        return {
          index,
          message: `"${typed}" is ambiguous: put one argument in quotes, or a space between two`,
        };
    } else if (isSpaced || !isScalar(next) || typeof after.value !== 'number') {
      return { index, message: ambiguousComma(typed) };
    }
  }
  return undefined;
}
