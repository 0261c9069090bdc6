import { LIMITS } from '../../protocol/limits.ts';
import { SpecError, type SpecIssue } from '../../protocol/spec/spec-error.ts';

/** Such as Number, Null or Date. Unlike `instanceof`, it holds inside a test runner's sandbox. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return kindOf(value) === 'Object';
}

/** Why JSON cannot hold this value, which is neither a list nor a group of fields. */
function faultOfLeaf(value: unknown): string | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return undefined;
  if (typeof value === 'number')
    return Number.isFinite(value) ? undefined : `is ${value}, not a finite number`;
  if (value === undefined) return 'is undefined; give a value, or take it out of the list';
  const kind = kindOf(value);
  if (kind === 'Promise') return 'is a Promise; await it first';
  if (kind === 'RegExp') return 'is a RegExp; give its source, as text';
  const holds = 'a spec holds only text, numbers, booleans, lists and plain objects';
  return `is ${/^[AEIO]/.test(kind) ? 'an' : 'a'} ${kind}; ${holds}`;
}

/**
 * A copy of a caller's spec that JSON holds without loss. `JSON.stringify` alone would silently
 * drop a function and turn NaN into null; this throws a SpecError that names each such field.
 */
export function plainCopyOf(spec: unknown): unknown {
  const issues: SpecIssue[] = [];
  let valuesLeft: number = LIMITS.specTokens;

  function faultOf(value: unknown, ancestors: unknown[]): string | undefined {
    if (!Array.isArray(value) && !isRecord(value)) return faultOfLeaf(value);
    if (ancestors.includes(value)) return 'is circular: it refers to an object that holds it';
    if (ancestors.length <= LIMITS.specNestingDepth) return undefined;
    return `is nested more than ${LIMITS.specNestingDepth} levels deep, which is the limit`;
  }

  function copy(value: unknown, keys: string[], ancestors: unknown[]): unknown {
    // One object may stand in many places, so a small structure can stand for a huge spec.
    if (--valuesLeft < 0) {
      const message = `the spec has more than ${LIMITS.specTokens} values, which is the limit`;
      throw new SpecError([...issues, { path: '', message }]);
    }
    const fault = faultOf(value, ancestors);
    if (fault !== undefined) {
      issues.push({ path: keys.join('.'), message: keys.length > 0 ? fault : `the spec ${fault}` });
      return null;
    }
    const copyPart = (part: unknown, key: string | number): unknown =>
      copy(part, [...keys, String(key)], [...ancestors, value]);
    if (Array.isArray(value)) return Array.from(value, copyPart);
    if (!isRecord(value)) return value;
    const fields = Object.entries(value).filter(([, part]) => part !== undefined);
    return Object.fromEntries(fields.map(([key, part]) => [key, copyPart(part, key)]));
  }

  const copied = copy(spec, [], []);
  if (issues.length > 0) throw new SpecError(issues);
  return copied;
}
