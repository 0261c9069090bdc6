import { expandPath } from '../../util/dotted-path.ts';

/* A sweep key is a path, `a, b` for paths that share each value, or `(a, b)` for a value each. */

export function isTuple(sweepKey: string): boolean {
  return sweepKey.startsWith('(') && sweepKey.endsWith(')');
}

export function pathsOf(sweepKey: string): string[] {
  return (isTuple(sweepKey) ? sweepKey.slice(1, -1) : sweepKey)
    .split(',')
    .map((path) => path.trim());
}

/** Each path's part of one swept value. Throws a RangeError if a tuple does not fit its key. */
export function partsOf(sweepKey: string, value: unknown): unknown[] {
  const paths = pathsOf(sweepKey);
  if (!isTuple(sweepKey)) return paths.map(() => value);
  if (Array.isArray(value) && value.length === paths.length) return value;
  throw new RangeError(
    `${JSON.stringify(value)} is not a list of ${paths.length} items, one for each path`,
  );
}

/** Each field that a key names, with its part of one value. Throws a RangeError on a misfit. */
export function sweptFields(
  spec: unknown,
  sweepKey: string,
  value: unknown,
): [path: string, part: unknown][] {
  const parts = partsOf(sweepKey, value);
  return pathsOf(sweepKey).flatMap((pattern, column) =>
    expandPath(spec, pattern).map((path): [string, unknown] => [path, parts[column]]),
  );
}

/** The field that a place in a spec gives a value for. Under `sweep`, that is the swept field. */
export function sweptKeys(place: readonly string[]): readonly string[] {
  const [top, sweepKey, index, ...inside] = place;
  if (top !== 'sweep' || sweepKey === undefined || index === undefined) return place;
  const path = pathsOf(sweepKey)[isTuple(sweepKey) ? Number(inside.shift()) : 0];
  return path === undefined ? place : [...path.split('.'), ...inside];
}
