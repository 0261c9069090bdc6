import type { z } from 'zod';
import { valuesAtPath } from '../../../util/dotted-path.ts';
import { suggest } from '../../../util/suggest.ts';
import { MAX_ISSUES, type SpecIssue } from '../spec-error.ts';
import { choicesAt, explainUnknownField, fieldsAt, meantField, shapesAt } from './spec-shape.ts';

/* zod's findings, in words for the person who wrote the spec. */

type Issue = z.core.$ZodIssue;

const NOUNS: Record<string, string> = {
  int: 'a whole number',
  number: 'a number',
  string: 'text',
  boolean: 'true or false',
  array: 'a list, such as [a, b]',
  object: 'a group of fields',
  record: 'a group of named entries',
};

function describeValue(value: unknown): string {
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object') return 'a group of fields';
  return typeof value === 'string' ? JSON.stringify(value.slice(0, 60)) : String(value);
}

function describeBound(origin: string, relation: string, bound: number | bigint): string {
  if (origin === 'array') return `must have ${relation} ${bound} ${bound === 1 ? 'item' : 'items'}`;
  if (origin === 'string')
    return `must have ${relation} ${bound} ${bound === 1 ? 'character' : 'characters'}`;
  return `must be ${relation} ${bound}`;
}

/** Of the kinds that may stand at a place, the fields of the one that does. */
function fieldsOfKind(keys: string[], group: Record<string, unknown>): string[] {
  const fitting = shapesAt(keys)
    .flatMap(({ properties }) => properties ?? [])
    .filter((properties) =>
      Object.entries(properties).every(
        ([field, shape]) => shape.const === undefined || shape.const === group[field],
      ),
    )
    .map((properties) => Object.keys(properties));
  const shared = (fields: string[]): number => fields.filter((field) => field in group).length;
  return fitting.toSorted((a, b) => shared(b) - shared(a))[0] ?? [];
}

function absentFields(keys: string[], group: Record<string, unknown>): string[] {
  return fieldsAt(keys).filter((field) => !(field in group));
}

function explainChoice(value: unknown, choices: string[]): string {
  if (value === undefined || value === null) return `is missing; use one of ${choices.join(', ')}`;
  return `unknown value ${describeValue(value)}; ${suggest(String(value), choices)}`;
}

function explain(issue: Issue, keys: string[], value: unknown): string {
  const choices = choicesAt(keys);
  if (issue.code === 'invalid_key') return `not a valid name: ${issue.issues[0]?.message}`;
  const isOnlyChoice = shapesAt(keys).every(({ type }) => type === 'string');
  if (choices.length > 0 && isOnlyChoice) return explainChoice(value, choices);
  if (value === undefined) return 'is missing';
  if (value === null) return 'has no value; give one, or remove the field';
  if (keys[0] === 'sweep' && keys.length === 2 && issue.code === 'invalid_type') {
    return 'a sweep gives a dotted path and a list of values, such as workload.size: [100KB, 1MB]';
  }
  if (issue.code === 'too_small')
    return describeBound(issue.origin, issue.inclusive ? 'at least' : 'above', issue.minimum);
  if (issue.code === 'too_big')
    return describeBound(issue.origin, issue.inclusive ? 'at most' : 'below', issue.maximum);
  if (issue.code === 'invalid_type' && issue.message.startsWith('Invalid input')) {
    return `expected ${NOUNS[issue.expected] ?? issue.expected}, found ${describeValue(value)}`;
  }
  return issue.message;
}

function explainUnknownKey(key: string, keys: string[], group: Record<string, unknown>): string {
  const known = fieldsOfKind(keys, group);
  const kind = group.kind ?? group.do;
  if (fieldsAt(keys).includes(key)) {
    const rival = known.find(
      (field) =>
        field in group &&
        !shapesAt(keys).some((shape) =>
          [field, key].every((each) => each in (shape.properties ?? {})),
        ),
    );
    return kind === undefined
      ? `cannot stand beside "${rival}"`
      : `does not apply to "${kind}"; ${suggest(key, known)}`;
  }
  if (group[key] === null && key.includes(':')) return 'unknown field; put a space after the colon';
  // A field that is there already was not meant, and one of a group without a kind may have been.
  const meant = meantField(key, absentFields(keys, group));
  const isOpen = meant !== undefined && (kind === undefined || known.includes(meant));
  return explainUnknownField(key, isOpen ? [meant] : known);
}

function strayFields(faults: Issue[]): number {
  const strays = faults.flatMap((fault) =>
    fault.code === 'unrecognized_keys' && fault.path.length === 0 ? fault.keys : [],
  );
  return strays.length;
}

/** Where a field may be one of several groups, the faults within the one that it is most like. */
function withinGroup(issue: Issue): Issue[] {
  const [likeliest] = (issue.code === 'invalid_union' ? issue.errors : [])
    .filter((faults) => strayFields(faults) > 0 || faults.some(({ path }) => path.length > 0))
    .sort((a, b) => strayFields(a) - strayFields(b));
  if (!likeliest) return [issue];
  return likeliest.flatMap((fault) =>
    withinGroup({ ...fault, path: [...issue.path, ...fault.path] }),
  );
}

/** `issues` must come from a parse of `input` with `reportInput`. */
export function explainSchemaIssues(issues: Issue[], input: unknown): SpecIssue[] {
  const explained: SpecIssue[] = [];
  const misspelt = new Set<string>();
  for (const issue of issues.slice(0, MAX_ISSUES).flatMap(withinGroup)) {
    const keys = issue.path.map(String);
    const path = keys.join('.');
    if (issue.code === 'unrecognized_keys') {
      const group = issue.input ?? {};
      for (const key of issue.keys.slice(0, MAX_ISSUES)) {
        explained.push({
          path: [...keys, key].join('.'),
          message: explainUnknownKey(key, keys, group),
        });
        misspelt.add([...keys, meantField(key, absentFields(keys, group))].join('.'));
      }
    } else if (issue.code === 'invalid_union' && issue.discriminator !== undefined) {
      explained.push({ path, message: explain(issue, keys, valuesAtPath(input, path)[0]) });
    } else explained.push({ path, message: explain(issue, keys, issue.input) });
  }
  // A misspelt field is also a missing one; once is enough.
  return explained.filter(
    ({ path, message }) => !(misspelt.has(path) && message.startsWith('is missing')),
  );
}
