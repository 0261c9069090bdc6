type Container = Record<string, unknown>;

export function isContainer(value: unknown): value is Container {
  return typeof value === 'object' && value !== null;
}

/** Every value at a dotted path. `*` stands for each key or element at its level. */
export function valuesAtPath(root: unknown, path: string): unknown[] {
  let values = [root];
  for (const key of path.split('.')) {
    values = values.filter(isContainer).flatMap((container): unknown[] => {
      if (key === '*') return Object.values(container);
      return Object.hasOwn(container, key) ? [container[key]] : [];
    });
  }
  return values;
}

/** The path once for each key that its `*`s stand for. Throws a RangeError if there is none. */
export function expandPath(root: unknown, path: string): string[] {
  let paths: string[][] = [[]];
  for (const key of path.split('.')) {
    paths = paths.flatMap((keys): string[][] => {
      if (key !== '*') return [[...keys, key]];
      const [parent] = keys.length === 0 ? [root] : valuesAtPath(root, keys.join('.'));
      return Object.keys(isContainer(parent) ? parent : {}).map((each) => [...keys, each]);
    });
  }
  if (paths.length === 0) throw new RangeError('"*" matches nothing');
  return paths.map((keys) => keys.join('.'));
}

/** Whether two paths name the same field, or one names a field inside the other's. */
export function pathsOverlap(first: string, second: string): boolean {
  const others = second.split('.');
  return first
    .split('.')
    .every((key, depth) => key === '*' || [key, '*', undefined].includes(others[depth]));
}

/**
 * Sets the field at a path without `*`, making the objects on the way; null removes it.
 * Throws a RangeError if there is no such place.
 */
export function setAtPath(root: unknown, path: string, value: unknown): void {
  const [key = '', ...rest] = path.split('.');
  if (!isContainer(root))
    throw new RangeError(`"${key}" lies below a field that holds a plain value`);
  if (key === '' || key === '__proto__') throw new RangeError(`"${key}" is not a field name`);
  const exists = Object.hasOwn(root, key);
  if (Array.isArray(root) && !(exists && /^\d+$/.test(key)))
    throw new RangeError(`the list has no item ${key}`);
  if (rest.length > 0) {
    if (!exists || root[key] === null) root[key] = {};
    setAtPath(root[key], rest.join('.'), value);
  } else if (value === null && !Array.isArray(root)) delete root[key];
  else root[key] = structuredClone(value);
}
