import { formatValue } from '../../analysis/wording/format.ts';
import {
  isOffload,
  paramLabel,
  scopeFields,
  seriesParam,
  valueLabel,
} from '../../analysis/wording/labels.ts';
import { isWhollyInvalid } from '../../analysis/wording/metrics.ts';
import type { Point, Result } from '../../protocol/result/result.ts';
import type { StoredSpec } from '../../protocol/result/stored-spec.ts';
import { isUnshared } from '../../protocol/spec/comparisons.ts';
import { OFFLOADS, type Offload } from '../../protocol/spec/offload.ts';

export type SeriesSymbol = 'circle' | 'square' | 'triangle' | 'diamond2' | 'star';

export interface Look {
  label: string;
  colour: string;
  /** Repeats what the colour says, for print and for readers who cannot tell the colours apart. */
  symbol: SeriesSymbol;
}

export interface Series extends Look {
  point: Point;
}

/** By swept field, its value as `formatValue` writes it. */
export type Scope = Record<string, string>;

const SYMBOLS: SeriesSymbol[] = ['square', 'circle', 'triangle', 'diamond2'];
const COLOUR_COUNT = 7;
const UNSHARED_LOOK = { colour: 'var(--series-4)', symbol: 'star' } as const;

export function lookAt(index: number, label: string): Look {
  return {
    label,
    colour: `var(--series-${index % COLOUR_COUNT})`,
    symbol: SYMBOLS[index % SYMBOLS.length] ?? 'circle',
  };
}

/** Each value of a swept field, as a scope holds it and as people read it. */
export function sweptValues(spec: StoredSpec, field: string): { value: string; label: string }[] {
  return (spec.sweep[field] ?? []).map((value) => ({
    value: formatValue(value),
    label: valueLabel(field, value),
  }));
}

export function lookOf(spec: StoredSpec, point: Point): Look {
  const [field, value] = seriesParam(spec, point);
  if (isUnshared(point)) return { ...UNSHARED_LOOK, label: paramLabel(field, value) };
  // An offload keeps its colour from one experiment to the next.
  const order: readonly string[] = isOffload(field)
    ? OFFLOADS
    : sweptValues(spec, field).map((each) => each.value);
  return lookAt(order.indexOf(formatValue(value)), paramLabel(field, value));
}

/** The scope that a URL asks for; a field that it leaves out or gets wrong takes its first value. */
export function scopeFrom(spec: StoredSpec, query: URLSearchParams): Scope {
  const entries = scopeFields(spec).map((field) => {
    const values = sweptValues(spec, field).map(({ value }) => value);
    return [field, values.find((value) => value === query.get(field)) ?? values[0]];
  });
  return Object.fromEntries(entries);
}

export function seriesIn({ spec, points }: Result, scope: Scope): Series[] {
  return points
    .filter(({ params }) =>
      Object.entries(scope).every(([field, value]) => formatValue(params[field]) === value),
    )
    .map((point) => {
      const look = lookOf(spec, point);
      return {
        ...look,
        label: isWhollyInvalid(point) ? `${look.label} (invalid)` : look.label,
        point,
      };
    });
}

/** The offload that tells a point from the others, if one does. */
export function offloadOf(spec: StoredSpec, point: Point): Offload | undefined {
  const [field, value] = seriesParam(spec, point);
  return isOffload(field) ? OFFLOADS.find((offload) => offload === value) : undefined;
}

export function offloadLook(offload: Offload): Look {
  return lookAt(OFFLOADS.indexOf(offload), valueLabel('offload', offload));
}
