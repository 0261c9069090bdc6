import type { Point, Result } from '../../protocol/result/result.ts';
import type { StoredSpec } from '../../protocol/result/stored-spec.ts';
import { comparedKey, isUnshared } from '../../protocol/spec/comparisons.ts';
import { isTuple, pathsOf } from '../../protocol/spec/sweep-key.ts';
import { formatValue } from './format.ts';

/*
 * One swept field tells the lines of a chart apart: the offload if it is swept, else the first. The
 * others are either a chart's x axis or are held at one value each, which is the scope.
 */

const OFFLOAD_LABELS = new Map([
  ['none', 'Vanilla'],
  ['vflood', 'vFlood'],
  ['vsnoop', 'vSnoop'],
  ['both', 'Both'],
]);

export function isOffload(field: string): boolean {
  return /(^|[.,\s])offload\s*(,|$)/.test(field);
}

export function seriesField(spec: StoredSpec): string | undefined {
  return comparedKey(spec.sweep);
}

export function scopeFields(spec: StoredSpec): string[] {
  return Object.keys(spec.sweep).filter((field) => field !== seriesField(spec));
}

/** The paths that name a swept value. In a tuple, `workload.count` only sets the sample's size. */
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
  if (field === 'unshared') return 'Unshared';
  const text = formatValue(value);
  return (isOffload(field) && OFFLOAD_LABELS.get(text)) || text;
}

/**
 * A swept field's short name: "neighbours.count" for "hosts.*.neighbours.count". A host's
 * `like` is its "model", which reads better in a sentence.
 */
export function fieldLabel(field: string): string {
  const names = namedPaths(field).map(({ path }) =>
    path
      .replace(/^(hosts\.[^.]+\.)like$/, '$1model')
      .replace(/^workload\.(alongside\.)?|^hosts\.[^.]+\.(guests\.)?(\*\.)?/, ''),
  );
  return isTuple(field) ? names.join(' / ') : [...new Set(names)].join(', ');
}

export function paramLabel(field: string, value: unknown): string {
  return isOffload(field) || field === 'unshared'
    ? valueLabel(field, value)
    : `${fieldLabel(field)} ${valueLabel(field, value)}`;
}

/** What tells a point from the others of its chart: the swept field, and its value there. */
export function seriesParam(spec: StoredSpec, point: Point): [field: string, value: unknown] {
  if (isUnshared(point)) return ['unshared', true];
  const field = seriesField(spec) ?? 'offload';
  return [field, point.params[field] ?? spec.offload ?? '–'];
}

export function pointLabel(spec: StoredSpec, point: Point): string {
  const others = scopeFields(spec).map((field) => paramLabel(field, point.params[field]));
  return [paramLabel(...seriesParam(spec, point)), ...others].join(', ');
}

/** An experiment that completed but is wholly invalid, or not as expected, is no success. */
export function shownState({
  state,
  verdict,
  asExpected,
}: Pick<Result, 'state' | 'verdict' | 'asExpected'>): Result['state'] | 'invalid' | 'unmet' {
  if (state !== 'completed') return state;
  if (verdict === 'invalid') return verdict;
  return asExpected === false ? 'unmet' : state;
}

/** The verdict that stands beside an experiment's state in a list, unless that has said it. */
export function verdictBeside(row: Pick<Result, 'state' | 'verdict'>): Result['verdict'] {
  return row.state === 'completed' && row.verdict !== 'invalid' ? row.verdict : undefined;
}
