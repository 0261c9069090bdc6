import { expandPath, isContainer, pathsOverlap, setAtPath } from '../../../util/dotted-path.ts';
import { makeWayForModels } from '../models/like.ts';
import { SpecError } from '../spec-error.ts';
import { isTuple, partsOf, pathsOf } from '../sweep-key.ts';
import { SpecDocument } from './spec-document.ts';
import { faultOfPath, shapesAt } from './spec-shape.ts';

type Fields = Record<string, unknown>;

function pathOf(override: string): string {
  return override.slice(0, override.indexOf('=')).trim();
}

function readValue(text: string, keys: string[]): unknown {
  // Text needs no YAML quoting on top of the shell's: "name=run #2" keeps its "#2".
  const isPlainText = shapesAt(keys)[0]?.type === 'string' && !/^\s*(["'[]|null\s*$)/.test(text);
  return new SpecDocument(isPlainText ? JSON.stringify(text) : text, keys).value;
}

/** What is left of one key of a sweep when only some of its paths stay. */
function narrowAxis(
  key: string,
  values: unknown,
  stays: boolean[],
): [key: string, values: unknown][] {
  const paths = pathsOf(key).filter((_, column) => stays[column]);
  if (paths.length === stays.length) return [[key, values]];
  if (paths.length === 0) return [];
  if (!isTuple(key) || !Array.isArray(values)) return [[paths.join(', '), values]];
  const rows = values.map((value) => partsOf(key, value).filter((_, column) => stays[column]));
  const distinct = [...new Map(rows.map((row) => [JSON.stringify(row), row])).values()];
  return [
    paths.length === 1
      ? [paths.join(), distinct.map(([only]) => only)]
      : [`(${paths.join(', ')})`, distinct],
  ];
}

/** An override of a swept field fixes it at that value, or the sweep would undo the override. */
function stopSweeping(document: Fields, path: string): void {
  if (!isContainer(document.sweep)) return;
  const keys = path.split('.');
  const isKept = (swept: string): boolean => {
    const sweptKeys = swept.split('.');
    if (!pathsOverlap(swept, path) || sweptKeys.length > keys.length) return true;
    if (
      keys.every(
        (key, depth) => key === sweptKeys[depth] || (key === '*' && depth < sweptKeys.length),
      )
    )
      return false;
    throw new RangeError(`the sweep of "${swept}" would undo this; set that path instead`);
  };
  const axes = Object.entries(document.sweep).flatMap(([key, values]) =>
    narrowAxis(key, values, pathsOf(key).map(isKept)),
  );
  document.sweep = Object.fromEntries(axes);
}

function setAxis(document: Fields, key: string, text: string): void {
  const values = readValue(text, ['sweep', key]);
  const sweep = isContainer(document.sweep) ? document.sweep : {};
  if (values === null && !Object.hasOwn(sweep, key))
    throw new RangeError(`the spec does not sweep "${key}"`);
  document.sweep = Object.fromEntries(
    Object.entries({ ...sweep, [key]: values }).filter(([, each]) => each !== null),
  );
}

function apply(document: Fields, override: string): void {
  if (!/^[^=]+=\s*\S/.test(override))
    throw new RangeError('write it as path=value, such as workload.size=1MB');
  const path = pathOf(override);
  const text = override.slice(override.indexOf('=') + 1);
  if (path.startsWith('sweep.')) {
    setAxis(document, path.slice('sweep.'.length), text);
    return;
  }
  const fault = faultOfPath(path, document);
  if (fault) throw new RangeError(fault);
  const value = readValue(text, path.split('.'));
  if (value === undefined) throw new RangeError('has no value');
  stopSweeping(document, path);
  for (const each of expandPath(document, path)) setAtPath(document, each, value);
}

/** The paths at which an override chooses a model, or sweeps several. */
function likePathsOf(override: string): string[] {
  if (/=\s*null\s*$/.test(override)) return [];
  const paths = pathsOf(pathOf(override).replace(/^sweep\./, ''));
  return paths.filter((path) => /^hosts\.[^.]+\.like$/.test(path));
}

/** Changes a document by each `path=value` in turn. The value is YAML; null removes the field. */
export function applyOverrides(document: Fields, overrides: readonly string[]): void {
  // First, so that the other overrides hold in whichever order they come.
  makeWayForModels(document, overrides.flatMap(likePathsOf));
  for (const override of overrides) {
    try {
      apply(document, override);
    } catch (error) {
      if (!(error instanceof RangeError || error instanceof SpecError)) throw error;
      const issues =
        error instanceof SpecError ? error.issues : [{ path: '', message: error.message }];
      throw new SpecError(issues.map(({ path, message }) => ({ path, message, override })));
    }
  }
}

/** The override that gave a field its value, if any did. */
export function overrideOf(path: string, overrides: readonly string[]): string | undefined {
  const depth = path.split('.').length;
  return overrides.findLast(
    (each) => pathsOverlap(pathOf(each), path) && pathOf(each).split('.').length <= depth,
  );
}
