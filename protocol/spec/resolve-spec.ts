import type { z } from 'zod';
import { isContainer, pathsOverlap, setAtPath, valuesAtPath } from '../../util/dotted-path.ts';
import { sum } from '../../util/statistics.ts';
import { LIMITS } from '../limits.ts';
import { checkRules } from './checks/rules.ts';
import { baselineOf, sizeOf, withoutStalls } from './comparisons.ts';
import { applyModels, leaveToSweptModels } from './models/like.ts';
import { explainSchemaIssues } from './reading/schema-issues.ts';
import { faultOfPath } from './reading/spec-shape.ts';
import { isAutomatic, roundsOf } from './repetitions.ts';
import { type RunSpec, runSpecSchema, type Spec, specSchema } from './spec.ts';
import { SpecError, type SpecIssue } from './spec-error.ts';
import { isTuple, partsOf, pathsOf, sweptFields } from './sweep-key.ts';

type Sweep = Spec['sweep'];
type Swept = { sweep: Sweep; unshared?: boolean; attachments?: object };
export type Params = Record<string, Sweep[string][number]>;

export interface SweepPoint {
  params: Params;
  spec: RunSpec;
}

function refuse(path: string, message: string): never {
  throw new SpecError([{ path, message }]);
}

function parse<T>(schema: z.ZodType<T>, input: unknown): T {
  const parsed = schema.safeParse(input, { reportInput: true });
  if (!parsed.success) throw new SpecError(explainSchemaIssues(parsed.error.issues, input));
  return parsed.data;
}

function combinations(sweep: Sweep): Params[] {
  let all: Params[] = [{}];
  for (const [key, values] of Object.entries(sweep)) {
    all = all.flatMap((params) => values.map((value) => ({ ...params, [key]: value })));
  }
  return all;
}

/** Calls `change` for each field that a sweep key names, with its part of the swept value. */
function forEachSwept(
  document: unknown,
  key: string,
  value: unknown,
  change: (path: string, part: unknown) => void,
): void {
  try {
    for (const [path, part] of sweptFields(document, key, value)) change(path, part);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    refuse(`sweep.${key}`, error.message);
  }
}

/** Moves an issue about a swept field to the value in the sweep that caused it. */
function blameSweep(issue: SpecIssue, sweep: Sweep, params: Params): SpecIssue {
  for (const [key, value] of Object.entries(params)) {
    const paths = pathsOf(key);
    const column = paths.findIndex((path) => pathsOverlap(path, issue.path));
    const depth = paths[column]?.split('.').length;
    const keys = issue.path.split('.');
    if (depth === undefined || depth > keys.length) continue;
    const place = [
      'sweep',
      key,
      sweep[key]?.indexOf(value),
      ...(isTuple(key) ? [column] : []),
      ...keys.slice(depth),
    ];
    return { ...issue, path: place.join('.') };
  }
  const changed = Object.entries(params).filter(([key, value]) => sweep[key]?.[0] !== value);
  const when = changed.map(([key, value]) => `${key} is ${JSON.stringify(value)}`).join(' and ');
  return when ? { ...issue, message: `${issue.message} (when ${when})` } : issue;
}

function blamingSweep<T>(sweep: Sweep, params: Params, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    throw new SpecError(error.issues.map((issue) => blameSweep(issue, sweep, params)));
  }
}

/** The spec at one point of its sweep, unchecked. */
export function withParams<Whole extends Swept>(
  { sweep: _sweep, attachments: _attachments, ...base }: Whole,
  params: Params,
): Omit<Whole, 'sweep' | 'attachments'> {
  const changed = structuredClone(base);
  for (const [key, value] of Object.entries(params)) {
    forEachSwept(changed, key, value, (path, part) => setAtPath(changed, path, part));
  }
  applyModels(changed);
  return changed;
}

function specAt(swept: Swept, params: Params): RunSpec {
  const { unshared: _unshared, ...changed } = withParams(swept, params);
  return blamingSweep(swept.sweep, params, (): RunSpec => {
    const spec = parse(runSpecSchema, changed);
    const issues = [...checkRules(spec)];
    if (issues.length > 0) throw new SpecError(issues);
    return spec;
  });
}

/** Every combination of swept values. The last key varies fastest; point 0 has the first values. */
export function expandSweep(spec: Swept): SweepPoint[] {
  return combinations(spec.sweep).map((params) => ({ params, spec: specAt(spec, params) }));
}

function withUnshared({ sweep, unshared }: Swept, points: SweepPoint[]): SweepPoint[] {
  const baselines = points.filter((_, index) => unshared && baselineOf(sweep, index) === null);
  const added = baselines.map(({ params, spec }) => ({
    params: { ...params, unshared: true },
    spec: withoutStalls(spec),
  }));
  return [...points, ...added];
}

/** All that an experiment runs: the points of its sweep, and then any unshared ones. */
export function pointsOf(spec: Swept): SweepPoint[] {
  return withUnshared(spec, expandSweep(spec));
}

/** The spec of one of `pointsOf`, without the cost of all the others. */
export function specOfPoint(spec: Swept, { unshared, ...swept }: Params): RunSpec {
  return unshared ? withoutStalls(specAt(spec, swept)) : specAt(spec, swept);
}

function checkSweepKeys(sweep: Sweep, document: unknown): void {
  const earlier: string[] = [];
  for (const key of Object.keys(sweep)) {
    for (const path of pathsOf(key)) {
      if (path.split('.')[0] === 'sweep') refuse(`sweep.${key}`, 'a sweep cannot sweep itself');
      if (path.split('.')[0] === 'attachments')
        refuse(`sweep.${key}`, 'cannot be swept; sweep the field that names the file');
      if (path === 'unshared')
        refuse(`sweep.${key}`, 'cannot be swept; `unshared: true` adds its points by itself');
      const fault = faultOfPath(path, document);
      if (fault) refuse(`sweep.${key}`, fault);
      const other = earlier.find((each) => pathsOverlap(each, path));
      if (other) refuse(`sweep.${key}`, `sweeps a field that "${other}" already sweeps`);
      if (earlier.push(path) > LIMITS.sweptFields)
        refuse('sweep', `names more than ${LIMITS.sweptFields} fields, which is the limit`);
    }
  }
}

function checkSweepSize({ sweep, ...base }: Spec): void {
  const points = sizeOf(Object.values(sweep));
  if (points > LIMITS.sweepPoints)
    refuse('sweep', `has ${points} points; the limit is ${LIMITS.sweepPoints}`);
  const bytes = points * JSON.stringify(base).length;
  if (bytes > LIMITS.expandedSpecBytes) {
    refuse(
      'sweep',
      `makes ${bytes} bytes of specs, one for each point; the limit is ${LIMITS.expandedSpecBytes}`,
    );
  }
}

function checkRepetitions(spec: Spec, points: SweepPoint[]): void {
  const isAuto = [spec, ...points.map((point) => point.spec)].some(isAutomatic);
  const sweptKey = Object.keys(spec.sweep).find((key) =>
    pathsOf(key).some((path) => pathsOverlap(path, 'repetitions')),
  );
  if (isAuto && sweptKey)
    refuse(`sweep.${sweptKey}`, 'auto adds rounds of all points, so it cannot be swept');
  const runs = sum(points.map((point) => roundsOf(point.spec.repetitions).most));
  if (runs <= LIMITS.runsPerExperiment) return;
  const fitting = Math.floor(LIMITS.runsPerExperiment / points.length);
  const excess = `${runs} runs with the sweep; the limit is ${LIMITS.runsPerExperiment}`;
  refuse(
    'repetitions',
    isAuto ? `may make ${excess}, so give { atMost: ${fitting} }` : `makes ${excess}`,
  );
}

/** Fills in the models' settings, and then the defaults. */
function parseSpec(document: object): Spec {
  const modelled = structuredClone(document);
  applyModels(modelled);
  const spec = parse(specSchema, modelled);
  leaveToSweptModels(spec, document);
  return spec;
}

/** A swept field need not be written twice: left out, it takes the sweep's first value. */
function parseWithFirstValues(input: Record<string, unknown>): Spec {
  const sweep = specSchema.shape.sweep.safeParse(input.sweep).data ?? {};
  checkSweepKeys(sweep, input);
  const document = structuredClone(input);
  const filledIn: Params = {};
  for (const [key, [first = null]] of Object.entries(isContainer(input.hosts) ? sweep : {})) {
    forEachSwept(document, key, first, (path, part): void => {
      if (part === null || valuesAtPath(document, path).length > 0) return;
      setAtPath(document, path, part);
      filledIn[key] = first;
    });
  }
  return blamingSweep(sweep, filledIn, () => parseSpec(document));
}

/**
 * A swept value in its canonical spelling, unless the fields that share it disagree, or the points
 * do: swept models fill in a group or a null each in their own way.
 */
function spelling(specs: RunSpec[], paths: string[], typed: unknown): unknown {
  const [first = null, ...others] = specs.flatMap((spec) => {
    const values = paths.flatMap((path) => valuesAtPath(spec, path));
    return values.length > 0 ? values : [null];
  });
  return others.every((other) => JSON.stringify(other) === JSON.stringify(first)) ? first : typed;
}

function canonicalValues(key: string, typedValues: Sweep[string], points: SweepPoint[]): unknown[] {
  const spellings = new Map<string, number>();
  return typedValues.map((typed, index) => {
    const specs = points.filter(({ params }) => params[key] === typed).map(({ spec }) => spec);
    const value = isTuple(key)
      ? pathsOf(key).map((path, column) => spelling(specs, [path], partsOf(key, typed)[column]))
      : spelling(specs, pathsOf(key), typed);
    const earlier = spellings.get(JSON.stringify(value));
    if (earlier !== undefined) {
      refuse(
        `sweep.${key}.${index}`,
        `is the same as value ${earlier + 1} of this list; to run a point again, use repetitions`,
      );
    }
    spellings.set(JSON.stringify(value), index);
    return value;
  });
}

/** Checks a spec at every point of its sweep. The answer is a spec with all defaults filled in. */
export function resolveSpec(input: unknown): Spec {
  if (!isContainer(input) || Array.isArray(input)) {
    const fault =
      input === undefined || input === null ? 'the spec is empty' : 'this is not a spec';
    refuse('', `${fault}; a spec is a group of fields with at least "hosts" and "workload"`);
  }
  const spec = parseWithFirstValues(input);
  checkSweepSize(spec);
  const points = expandSweep(spec);
  checkRepetitions(spec, withUnshared(spec, points));
  const sweep = Object.entries(spec.sweep).map(([key, values]) => [
    key,
    canonicalValues(key, values, points),
  ]);
  return { ...spec, sweep: Object.fromEntries(sweep) };
}

/** With the defaults that were added after it was stored; unchanged if it is no longer valid. */
export function withLaterDefaults<Stored extends object>(stored: Stored): Stored | Spec {
  try {
    return parseSpec(stored);
  } catch (error) {
    if (error instanceof SpecError) return stored;
    throw error;
  }
}

/** Whether a stored spec is this one, but for defaults that were added after it was stored. */
export function isSameSpec(stored: object, spec: Spec): boolean {
  return JSON.stringify(withLaterDefaults(stored)) === JSON.stringify(spec);
}
