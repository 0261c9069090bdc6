/*
 * A quantity stays text in a resolved spec, in one canonical spelling, so that a resolved spec is
 * itself a valid spec. The functions named for a unit turn that text into a number.
 */

export interface Dimension {
  noun: string;
  example: string;
  /** Canonical spelling to its size in the base unit. */
  factors: Record<string, number>;
  /** The canonical spelling of a unit as someone typed it. */
  spell(typed: string): string | undefined;
}

function caseless(
  factors: Record<string, number>,
  aliases: Record<string, string> = {},
): Dimension['spell'] {
  const spellings = new Map(Object.entries(aliases));
  for (const unit of Object.keys(factors)) spellings.set(unit.toLowerCase(), unit);
  return (typed: string): string | undefined => spellings.get(typed.toLowerCase());
}

function aliasesOf(unit: string, ...aliases: string[]): Record<string, string> {
  return Object.fromEntries(aliases.map((alias) => [alias, unit]));
}

const BYTES = { B: 1, KB: 1e3, MB: 1e6, GB: 1e9, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 };
const MILLISECONDS = { us: 1e-3, ms: 1, s: 1e3, min: 60e3, h: 3600e3 };
const BITS_PER_SECOND = { bit: 1, Kbit: 1e3, Mbit: 1e6, Gbit: 1e9 };
const PERCENT = { '%': 0.01 };

export const SIZE: Dimension = {
  noun: 'size',
  example: '100KB',
  factors: BYTES,
  spell: caseless(BYTES, { byte: 'B', bytes: 'B' }),
};
export const DURATION: Dimension = {
  noun: 'duration',
  example: '30ms',
  factors: MILLISECONDS,
  spell: caseless(MILLISECONDS, {
    ...aliasesOf('us', 'μs', 'usec'),
    ...aliasesOf('ms', 'msec'),
    ...aliasesOf('s', 'sec', 'second', 'seconds'),
    ...aliasesOf('min', 'mins', 'minute', 'minutes'),
    ...aliasesOf('h', 'hour', 'hours'),
  }),
};
export const SHARE: Dimension = {
  noun: 'percentage',
  example: '60%',
  factors: PERCENT,
  spell: caseless(PERCENT),
};
const spellBits = caseless(BITS_PER_SECOND);
export const RATE: Dimension = {
  noun: 'rate in bits per second',
  example: '1Gbit',
  factors: BITS_PER_SECOND,
  // Only a lower-case b means bits: "MB/s" is refused rather than misread by a factor of eight.
  spell: (typed: string): string | undefined =>
    spellBits(typed.replace(/(bits?(\/s(ec)?)?)$/i, 'bit').replace(/b(ps|\/s)$/, 'bit')),
};

interface Quantity {
  canonical: string;
  value: number;
}

export function ambiguousComma(typed: string): string {
  return `"${typed}" is ambiguous: a comma may mark decimals or thousands; use a point or nothing`;
}

function withoutIdleZeros(digits: string): string {
  const [whole = '', decimals = ''] = digits.split('.');
  return [whole.replace(/^0+/, '') || '0', decimals.replace(/0+$/, '')].filter(Boolean).join('.');
}

function explainUnit(dimension: Dimension, typedUnit: string): string {
  const units = Object.keys(dimension.factors).join(', ');
  if (dimension === RATE && /^[kKmMgG]?B(ps|PS|\/s)?$/.test(typedUnit)) {
    return `"${typedUnit}" may mean bytes or bits; give bits per second, in one of ${units}`;
  }
  return `unknown unit "${typedUnit}"; use one of ${units}`;
}

export function parse(dimension: Dimension, typed: string | number): Quantity {
  const text = String(typed).normalize('NFKC').trim();
  const advice = `write a ${dimension.noun} such as ${dimension.example}`;
  if (/\d,\d/.test(text)) throw new RangeError(ambiguousComma(text));
  const [, digits, typedUnit] = /^(\d+(?:\.\d+)?|\.\d+)\s*(\D*)$/.exec(text) ?? [];
  if (digits === undefined) throw new RangeError(`"${text}" is not a ${dimension.noun}; ${advice}`);
  const amount = Number(digits);
  const exampleUnit = dimension.example.replace(/^\d+/, '');
  if (!typedUnit && amount !== 0)
    throw new RangeError(`${text} has no unit, so it is ambiguous; ${advice}`);
  const unit = typedUnit ? dimension.spell(typedUnit) : exampleUnit;
  const factor = unit === undefined ? undefined : dimension.factors[unit];
  if (factor === undefined) throw new RangeError(explainUnit(dimension, typedUnit ?? ''));
  // 35 × 0.01 is not quite 0.35 in binary.
  return {
    canonical: `${withoutIdleZeros(digits)}${unit}`,
    value: Number((amount * factor).toPrecision(15)),
  };
}

export const UNLIMITED = 'unlimited';

export function toBytes(size: string): number {
  return Math.round(parse(SIZE, size).value);
}

export function toMs(duration: string): number {
  return parse(DURATION, duration).value;
}

/** "60%" gives 0.6. */
export function toFraction(percentage: string): number {
  return parse(SHARE, percentage).value;
}

/** "unlimited" gives Infinity. */
export function toBitsPerSec(rate: string): number {
  return rate === UNLIMITED ? Number.POSITIVE_INFINITY : parse(RATE, rate).value;
}
