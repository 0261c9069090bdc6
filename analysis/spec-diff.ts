import { formatValue } from './wording/format.ts';

export interface Difference {
  path: string;
  /** Undefined where that spec has no such field. */
  left?: string;
  right?: string;
}

function hasFields(value: unknown): value is Record<string, unknown> {
  if (Array.isArray(value)) return value.some((item) => typeof item === 'object');
  return typeof value === 'object' && value !== null;
}

/** Each field that differs. A plain list, or a branch that one side lacks, is one field. */
export function differences(left: unknown, right: unknown, path: string[] = []): Difference[] {
  if (hasFields(left) && hasFields(right)) {
    const leftFields = new Map(Object.entries(left));
    const rightFields = new Map(Object.entries(right));
    const keys = new Set([...leftFields.keys(), ...rightFields.keys()]);
    return [...keys].flatMap((key) =>
      differences(leftFields.get(key), rightFields.get(key), [...path, key]),
    );
  }
  if (JSON.stringify(left) === JSON.stringify(right)) return [];
  const [leftText, rightText] = [left, right].map((value) =>
    value === undefined ? undefined : formatValue(value),
  );
  return [{ path: path.join('.'), left: leftText, right: rightText }];
}
