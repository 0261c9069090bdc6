import { z } from 'zod';
import { nearestWord, suggest } from '../../../util/suggest.ts';
import { specSchema } from '../spec.ts';

/* What the schema expects at each place of a spec, for reading values and for advice. */

/** The part of JSON Schema that describes a resolved spec. */
export interface Shape {
  type?: string;
  const?: unknown;
  enum?: unknown[];
  properties?: Record<string, Shape>;
  additionalProperties?: Shape | boolean;
  items?: Shape;
  oneOf?: Shape[];
  anyOf?: Shape[];
}

/** Words that people bring from other tools, and ours for them. */
const OUR_WORDS = new Map([
  ['bandwidth', 'rate'],
  ['bw', 'rate'],
  ['latency', 'delay'],
  ['command', 'run'],
  ['cmd', 'run'],
  ['args', 'run'],
  ['environment', 'env'],
  ['type', 'kind'],
  ['vms', 'guests'],
  ['matrix', 'sweep'],
  ['repeat', 'repetitions'],
  ['duration', 'steady'],
  ['parallel', 'together'],
  ['volumes', 'folders'],
  ['assert', 'expect'],
]);

let rootShape: Shape | undefined;
let everyPath: string[] | undefined;

function alternatives(shape: Shape): Shape[] {
  return (shape.oneOf ?? shape.anyOf)?.flatMap(alternatives) ?? [shape];
}

/** The shape of every item of a list, or of every entry of a map whose keys the user chooses. */
function entryShape(shape: Shape): Shape | undefined {
  return typeof shape.additionalProperties === 'object' ? shape.additionalProperties : shape.items;
}

/** Empty where a spec has no such field; several where its kind decides. */
export function shapesAt(keys: readonly string[]): Shape[] {
  rootShape ??= z.toJSONSchema(specSchema) as Shape;
  let shapes = [rootShape];
  for (const key of keys) {
    shapes = shapes.flatMap((shape): Shape[] => {
      const child = Object.hasOwn(shape.properties ?? {}, key)
        ? shape.properties?.[key]
        : entryShape(shape);
      return child ? alternatives(child) : [];
    });
  }
  return shapes;
}

export function fieldsAt(keys: readonly string[]): string[] {
  return [...new Set(shapesAt(keys).flatMap((shape) => Object.keys(shape.properties ?? {})))];
}

/** The words that a field accepts; empty if it is not a choice. */
export function choicesAt(keys: readonly string[]): string[] {
  return shapesAt(keys)
    .flatMap((shape) => shape.enum ?? [shape.const])
    .filter((choice) => typeof choice === 'string');
}

/** The dotted path of every field, with * for a name or an index. */
export function allFieldPaths(keys: readonly string[] = []): string[] {
  if (shapesAt(keys).some(entryShape)) return allFieldPaths([...keys, '*']);
  return fieldsAt(keys).flatMap((field) => [
    [...keys, field].join('.'),
    ...allFieldPaths([...keys, field]),
  ]);
}

/** The field among `known` that was most likely meant. */
export function meantField(typed: string, known: readonly string[]): string | undefined {
  const ours = OUR_WORDS.get(typed.toLowerCase());
  return ours !== undefined && known.includes(ours) ? ours : nearestWord(typed, known);
}

export function explainUnknownField(typed: string, known: readonly string[]): string {
  everyPath ??= allFieldPaths();
  const homes = everyPath.filter(
    (path) => `.${path}`.endsWith(`.${typed}`) && !/^events\.|\.(setup|together)\./.test(path),
  );
  const meant = meantField(typed, known);
  if (typed.includes('.'))
    return 'unknown field; a dotted path works only under "sweep", so nest the fields here';
  if (meant !== undefined && homes.length === 0) return `unknown field; did you mean "${meant}"?`;
  if (homes.length === 0) return `unknown field; ${suggest(typed, known)}`;
  const guess = meant === undefined ? '' : `, or did you mean "${meant}"?`;
  return `not a field here; its place is ${homes.map((path) => (path === typed ? 'the top level' : path)).join(' or ')}${guess}`;
}

/** Why a dotted path, from a sweep or an override, cannot lead to a field of this document. */
export function faultOfPath(path: string, document: unknown): string | undefined {
  const keys = path.split('.');
  let value = document;
  for (const [depth, key] of keys.entries()) {
    const parent = keys.slice(0, depth);
    const fields = fieldsAt(parent);
    const present =
      typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
    if (fields.length > 0 && !fields.includes(key))
      return `"${key}": ${explainUnknownField(key, fields)}`;
    if (shapesAt([...parent, key]).length === 0) return `${parent.join('.')} has no fields`;
    // A slip in a name would otherwise add a host or a guest, and leave the intended one as it was.
    const isName = ['hosts', 'guests'].includes(parent.at(-1) ?? '') && fields.length === 0;
    if (
      isName &&
      key !== '*' &&
      depth < keys.length - 1 &&
      value !== undefined &&
      !Object.hasOwn(present, key)
    ) {
      return `${parent.join('.')} has no "${key}"; ${suggest(key, Object.keys(present))}`;
    }
    value = Object.hasOwn(present, key) ? present[key] : undefined;
  }
  return undefined;
}
