import { fileURLToPath } from 'node:url';
import { types } from 'node:util';
import { presetNames, presetText } from '../../orchestrator/presets.ts';
import type { Result } from '../../protocol/result/result.ts';
import type { SpecInput } from '../../protocol/spec/spec.ts';
import { SpecError } from '../../protocol/spec/spec-error.ts';
import { messageOf } from '../../util/errors.ts';
import { suggest } from '../../util/suggest.ts';
import { plainCopyOf } from './plain-data.ts';
import { generatedText, readSpecFile, type SpecText } from './spec-text.ts';

/** Lets an object that was written `as const` pass for a spec. */
type DeepReadonly<T> = T extends readonly (infer Item)[]
  ? ReadonlyArray<DeepReadonly<Item>>
  : T extends object
    ? { readonly [Key in keyof T]: DeepReadonly<T[Key]> }
    : T;

/**
 * Admits a result's `spec`, which an older release may have written. Its full type allows any word
 * and any field of a workload, and here would hide the typos in a spec that is written in place.
 */
type StoredOutline = Pick<Result['spec'], 'name' | 'seed' | 'sweep'> & {
  workload: { kind: string };
};

/**
 * A spec as an object, a file's URL or bytes, or a string. A string's form alone says what it is:
 * - YAML or JSON, if it has a line break or ": ", or begins with "{";
 * - a preset's name, if it has only letters, digits, "-" and "_";
 * - otherwise, the path or file: URL of a spec or of a stored result.
 */
export type SpecSource = DeepReadonly<SpecInput> | StoredOutline | string | URL | Uint8Array;

const SPEC_TEXT = /[\r\n]|: |^\s*(\{|$)/;
const PRESET_NAME = /^[\w-]+$/;

function refuse(message: string): never {
  throw new SpecError([{ path: '', message }]);
}

async function readPreset(name: string): Promise<SpecText> {
  const names = await presetNames();
  if (names.includes(name)) return { content: await presetText(name) };
  refuse(`no preset is named "${name}" (for a file, write "./${name}"); ${suggest(name, names)}`);
}

async function readPathOrUrl(place: string): Promise<SpecText> {
  if (/^(?!file:)[a-z][a-z\d+.-]+:\/\//i.test(place))
    refuse('only a file: URL can name a spec; fetch any other, and pass its text');
  try {
    return await readSpecFile(/^file:\/\//i.test(place) ? fileURLToPath(place) : place);
  } catch (error) {
    refuse(messageOf(error));
  }
}

/** Copies an object before its first `await`, so the caller may change that object at once. */
export async function readSpecSource(source: unknown): Promise<SpecText> {
  if (source instanceof URL) return readPathOrUrl(source.href);
  if (types.isUint8Array(source)) return { content: Uint8Array.from(source) };
  if (typeof source !== 'string') return generatedText(plainCopyOf(source ?? null));
  if (SPEC_TEXT.test(source)) return { content: source };
  return PRESET_NAME.test(source) ? readPreset(source) : readPathOrUrl(source);
}
