import { printedUnitOf } from '../../protocol/result/printed-units.ts';

/** A number as a program printed it. */
export interface Figure {
  amount: number;
  /** Empty unless a known unit follows the number. */
  unit: string;
  /** What comes after both. */
  rest: string;
}

const NUMBER = /^\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)/i;
const WORD = /^([ \t]*)([a-zµμ]+(?:\/(?:s|sec)\b)?)/i;

const NOT_A_UNIT = /^(m\b|min\s*[\d/]|[a-z]+[=:_\d])/i;

function withUnit(amount: number, text: string): Figure {
  const [all = '', space, word = ''] = WORD.exec(text) ?? [];
  const known = printedUnitOf(word);
  // After a space, these are more likely the next column or the name of the next figure.
  const isStray = space && (known?.kind === 'count' || NOT_A_UNIT.test(text.trimStart()));
  return known && !isStray
    ? { amount, unit: word, rest: text.slice(all.length) }
    : { amount, unit: '', rest: text };
}

/** `found` is what a pattern captured or a path led to. Throws unless it is a number. */
export function figureOf(found: unknown, following = ''): Figure {
  if (typeof found === 'number') return { amount: found, unit: '', rest: '' };
  if (typeof found === 'string' && found.trim() !== '') {
    // A pattern for digits stops short of an exponent.
    const [exponent = ''] = /^e[+-]\d+/i.exec(following) ?? [];
    const amount = Number(found + exponent);
    if (Number.isFinite(amount)) return withUnit(amount, following.slice(exponent.length));
    const [digits = ''] = NUMBER.exec(found) ?? [];
    const figure = withUnit(Number(digits), found.slice(digits.length) + following);
    if (digits && figure.unit) return figure;
  }
  throw new Error(`found ${JSON.stringify(found).slice(0, 80)}, which is not a number`);
}

/** A figure without a unit is taken to have the wanted one, which may also be a mere label. */
export function converted({ amount, unit, rest }: Figure, wanted: string): number {
  const from = printedUnitOf(unit);
  // A spec writes a rate as Mbit.
  const spelling = from?.kind === 'rate' && !/ps$|\//.test(wanted) ? `${wanted}/s` : wanted;
  const to = printedUnitOf(spelling) ?? { kind: 'count', factor: 1 };
  if (!from || (!unit && to.kind !== 'count')) return amount;
  const isBarePrefix = from.kind === 'count' && to.kind !== 'time';
  if (from.kind !== to.kind && !isBarePrefix)
    throw new Error(
      `found ${amount} ${unit}, which cannot be converted to ${wanted}; use a unit such as ms, MB or Mbit/s`,
    );
  // Go and the shell's `time` print 1m30.5s.
  const [, smaller] = from.kind === 'time' ? (/^([\d.]+[a-zµμ].*)/s.exec(rest) ?? []) : [];
  const value = (amount * from.factor) / to.factor;
  // 850 × 0.001 is not quite 0.85 in binary.
  return Number((value + (smaller ? converted(figureOf(smaller), wanted) : 0)).toPrecision(15));
}
