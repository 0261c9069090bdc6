import type { Point, Result } from '../../protocol/result/result.ts';
import type { Spec } from '../../protocol/spec/spec.ts';
import { isTuple, pathsOf } from '../../protocol/spec/sweep-key.ts';
import { formatValue } from './format.ts';
import { isWhollyInvalid } from './metrics.ts';

/*
 * One swept field tells the lines of a chart apart: the offload if it is swept, else the first. The others are either
 * a chart's x axis or are held at one value each, which is the scope.
 */

export type SeriesSymbol = 'circle' | 'square' | 'triangle' | 'diamond2';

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

const OFFLOAD_LABELS = new Map([
  ['none', 'Vanilla'],
  ['vflood', 'vFlood'],
  ['vsnoop', 'vSnoop'],
  ['both', 'Both'],
]);
const SYMBOLS: SeriesSymbol[] = ['square', 'circle', 'triangle', 'diamond2'];
const COLOUR_COUNT = 7;

export function lookAt(index: number, label: string): Look {
  return {
    label,
    colour: `var(--series-${index % COLOUR_COUNT})`,
    symbol: SYMBOLS[index % SYMBOLS.length] ?? 'circle',
  };
}

function isOffload(field: string): boolean {
  return /(^|[.,\s])offload\s*(,|$)/.test(field);
}

export function seriesField(spec: Spec): string | undefined {
  const fields = Object.keys(spec.sweep);
  return fields.find(isOffload) ?? fields[0];
}

export function scopeFields(spec: Spec): string[] {
  return Object.keys(spec.sweep).filter((field) => field !== seriesField(spec));
}

/** The paths that tell a swept field's values apart. In a tuple, the count of transfers only sizes the sample. */
function namedPaths(field: string): { path: string; at: number }[] {
  const all = pathsOf(field).map((path, at) => ({ path, at }));
  return isTuple(field) && all.length > 1
    ? all.filter(({ path, at }) => at === 0 || path !== 'workload.count')
    : all;
}

export function valueLabel(field: string, value: unknown): string {
  if (isTuple(field) && Array.isArray(value))
    return namedPaths(field)
      .map(({ path, at }) => valueLabel(path, value[at]))
      .join(' / ');
  const text = formatValue(value);
  return (isOffload(field) && OFFLOAD_LABELS.get(text)) || text;
}

/** A swept field's path without the levels that only lead to it: "neighbours.count", not "hosts.*.neighbours.count". */
export function fieldLabel(field: string): string {
  const names = namedPaths(field).map(({ path }) =>
    path.replace(/^workload\.(alongside\.)?|^hosts\.[^.]+\.(guests\.)?(\*\.)?/, ''),
  );
  return isTuple(field) ? names.join(' / ') : [...new Set(names)].join(', ');
}

/** Each value of a swept field, as a scope holds it and as people read it. */
export function sweptValues(spec: Spec, field: string): { value: string; label: string }[] {
  return (spec.sweep[field] ?? []).map((value) => ({
    value: formatValue(value),
    label: valueLabel(field, value),
  }));
}

export function paramLabel(field: string, value: unknown): string {
  return isOffload(field)
    ? valueLabel(field, value)
    : `${fieldLabel(field)} ${valueLabel(field, value)}`;
}

export function lookOf(spec: Spec, point: Point): Look {
  const field = seriesField(spec) ?? 'offload';
  const value = point.params[field] ?? spec.offload;
  // An offload keeps its colour from one experiment to the next.
  const order = isOffload(field)
    ? [...OFFLOAD_LABELS.keys()]
    : sweptValues(spec, field).map((each) => each.value);
  return lookAt(order.indexOf(formatValue(value)), paramLabel(field, value));
}

export function pointLabel(spec: Spec, point: Point): string {
  const others = scopeFields(spec).map((field) => paramLabel(field, point.params[field]));
  return [lookOf(spec, point).label, ...others].join(', ');
}

/** The scope that a URL asks for; a field that it leaves out or gets wrong takes its first value. */
export function scopeFrom(spec: Spec, query: URLSearchParams): Scope {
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
