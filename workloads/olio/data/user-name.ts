import { seededRandom } from '../../../util/random.ts';

const LETTERS = 'abcdefghijklmnopqrstuvwxyz';
const ALPHABET = `${LETTERS}0123456789_`;

/** Olio's share of names, in percent, that are at most 6, 7 … 11 characters long. */
const CUMULATIVE_LENGTH_PERCENT = [5, 13, 30, 55, 79, 100];
const SHORTEST = 6;

const ID_DIGITS = SHORTEST - 1;
const ID_SPACE = ALPHABET.length ** ID_DIGITS;
/** Shares no factor with ID_SPACE, so multiplying by it maps ids one to one. */
const SCRAMBLER = 42_857_143;

/** The name of person `id`, and of tag `id`. The five characters after the first make it unique. */
export function userName(id: number): string {
  const random = seededRandom(id);
  const percentile = random() * 100;
  const length = SHORTEST + CUMULATIVE_LENGTH_PERCENT.findIndex((limit) => percentile < limit);
  let name = LETTERS.charAt(random() * LETTERS.length);
  let rest = (id * SCRAMBLER) % ID_SPACE;
  for (let digit = 0; digit < ID_DIGITS; digit++) {
    name += ALPHABET.charAt(rest % ALPHABET.length);
    rest = Math.floor(rest / ALPHABET.length);
  }
  while (name.length < length) name += ALPHABET.charAt(random() * ALPHABET.length);
  return name;
}

export function passwordOf(id: number): string {
  return String(id);
}
