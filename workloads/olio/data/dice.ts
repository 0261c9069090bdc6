import { deriveSeed, type Random, seededRandom } from '../../../util/random.ts';

const STOCK_LENGTH = 65_536;
const LOWER_CASE = 'abcdefghijklmnopqrstuvwxyz';

/** Text is cut from a stock: drawing the loader's 90 million letters singly would take seconds. */
function stockOf(alphabet: string): string {
  const random = seededRandom(alphabet.length);
  return Array.from({ length: STOCK_LENGTH }, () =>
    alphabet.charAt(random() * alphabet.length),
  ).join('');
}

function spaced(letters: string): string {
  const random = seededRandom(0);
  const words: string[] = [];
  for (let start = 0; start < letters.length; start += words.at(-1)?.length ?? 0) {
    words.push(letters.slice(start, start + 1 + Math.floor(random() * 12)));
  }
  return words.join(' ');
}

const LETTERS = stockOf(LOWER_CASE);
const DIGITS = stockOf('0123456789');
const ALPHANUMERICS = stockOf(`${LOWER_CASE}${LOWER_CASE.toUpperCase()}0123456789`);
const WORDS = spaced(LETTERS);

/** Seeded draws. Every range includes both of its ends. */
export class Dice {
  readonly #random: Random;

  constructor(seed: number, ...purpose: (string | number)[]) {
    this.#random = seededRandom(deriveSeed(seed, 'olio', ...purpose));
  }

  between(min: number, max: number): number {
    return min + Math.floor(this.#random() * (max - min + 1));
  }

  chance(probability: number): boolean {
    return this.#random() < probability;
  }

  exponential(mean: number): number {
    return -mean * Math.log(1 - this.#random());
  }

  pick<T>(choices: readonly T[]): T | undefined {
    return choices[this.between(0, choices.length - 1)];
  }

  /** `count` different results of `draw`, in rising order. */
  distinct(count: number, draw: () => number): number[] {
    const drawn = new Set<number>();
    while (drawn.size < count) drawn.add(draw());
    return [...drawn].sort((a, b) => a - b);
  }

  letters(minLength: number, maxLength = minLength): string {
    return this.#cut(LETTERS, minLength, maxLength);
  }

  digits(minLength: number, maxLength = minLength): string {
    return this.#cut(DIGITS, minLength, maxLength);
  }

  alphanumerics(minLength: number, maxLength: number): string {
    return this.#cut(ALPHANUMERICS, minLength, maxLength);
  }

  /** Words of 1 to 12 letters; the lengths are those of the whole text. */
  words(minLength: number, maxLength: number): string {
    return this.#cut(WORDS, minLength, maxLength);
  }

  #cut(stock: string, minLength: number, maxLength: number): string {
    const length = this.between(minLength, maxLength);
    const start = this.between(0, stock.length - length);
    return stock.slice(start, start + length);
  }
}
