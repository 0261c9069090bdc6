import { type Dimension, DURATION, parse, RATE, SHARE, SIZE } from '../units.ts';
import { shapesAt } from './spec-shape.ts';

/** The values that one field is to take, counted in one unit. */
export interface FieldRange {
  path: string;
  low: number;
  high: number;
  /** Empty for a bare number. */
  unit: string;
  isWhole: boolean;
  /** The field takes numbers, and not text that looks like them. */
  isNumeric: boolean;
}

const BARE_NUMBER = /^-?\d+(\.\d+)?$/;

function inOneUnit(
  ends: string[],
  dimension: Dimension,
): { amounts: number[]; unit: string } | undefined {
  try {
    const parsed = ends.map((end) => parse(dimension, end));
    const units = parsed
      .filter(({ value }) => value > 0)
      .map(({ canonical }) => canonical.replace(/^[\d.]+/, ''));
    const factorOf = (unit: string): number => dimension.factors[unit] ?? 1;
    const [unit = ''] = units.sort((a, b) => factorOf(a) - factorOf(b));
    return {
      amounts: parsed.map(({ value }) => Number((value / factorOf(unit)).toPrecision(12))),
      unit,
    };
  } catch {
    return undefined;
  }
}

/** Reads PATH=LOW..HIGH, or throws a RangeError. Whether the field takes them is left to the spec. */
export function parseRange(typed: string): FieldRange {
  const [, path, ...ends] = /^([^=]+)=(.+?)\.\.(.+)$/.exec(typed)?.map((part) => part.trim()) ?? [];
  if (!path) throw new RangeError('write it as PATH=LOW..HIGH, such as events.0.for=100ms..5s');
  const read = ends.every((end) => BARE_NUMBER.test(end))
    ? { amounts: ends.map(Number), unit: '' }
    : [DURATION, SIZE, RATE, SHARE].map((dimension) => inOneUnit(ends, dimension)).find(Boolean);
  if (!read) {
    throw new RangeError(
      `${ends.join(' and ')} are not two numbers, durations, sizes, rates or percentages`,
    );
  }
  const [low = 0, high = 0] = read.amounts;
  if (low >= high) throw new RangeError(`the range is empty: ${ends[0]} is not below ${ends[1]}`);
  const types = shapesAt(path.split('.')).map(({ type }) => type);
  const isNumeric = types.includes('integer') || types.includes('number');
  const looksWhole =
    read.unit === 'B' || (read.unit === '' && !ends.some((end) => end.includes('.')));
  return {
    path,
    low,
    high,
    unit: read.unit,
    isNumeric,
    isWhole: looksWhole && !types.includes('number'),
  };
}

/** A value of the range, as a spec writes it. */
export function written({ unit, isNumeric }: FieldRange, value: number): string | number {
  if (isNumeric && unit === '') return value;
  return value.toLocaleString('en-US', { useGrouping: false, maximumSignificantDigits: 15 }) + unit;
}
