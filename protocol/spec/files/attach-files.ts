import { decodeText } from '../../../util/decode-text.ts';
import { pathsOverlap } from '../../../util/dotted-path.ts';
import { LIMITS } from '../../limits.ts';
import { filesOf } from '../checks/demands.ts';
import { expandSweep } from '../resolve-spec.ts';
import type { RunSpec, Spec } from '../spec.ts';
import { issueAt, SpecError, type SpecIssue } from '../spec-error.ts';
import { pathsOf } from '../sweep-key.ts';
import { type Attachments, attachmentsSchema, type NamedFile, textOf } from './attachments.ts';

/** Gives the text of a file or folder that a spec names, or throws a RangeError with the cause. */
export type ReadFile = (path: string, isFolder?: boolean) => string;

export interface FileSources {
  /** What the spec's own `attachments` held. */
  attached: unknown;
  readFile: ReadFile;
  /** Whether an override gave this field, so that the user means the file as it is now. */
  isOverridden(field: string): boolean;
}

function checked(attachments: unknown): Attachments {
  const parsed = attachmentsSchema.safeParse(attachments ?? {});
  if (parsed.success) return parsed.data;
  throw new SpecError([issueAt('attachments', "expected each file's text, by its path")]);
}

/** How a server reads files: only from what was sent beside the spec. */
export function sentFiles(attachments?: unknown): ReadFile {
  const sent = checked(attachments);
  return (path: string, isFolder?: boolean): string => {
    const text = textOf(sent, path);
    if (text !== undefined) return text;
    if (isFolder) {
      throw new RangeError(
        `the folder ${path} was not sent, and a server opens no path that a spec names. ` +
          'Use "vflood run --server", or send what "vflood validate --json" prints',
      );
    }
    throw new RangeError(
      `the text of ${path} was not sent, and a server opens no file that a spec names. ` +
        'Use "vflood run --server", or "Attach files" in the dashboard, or add ' +
        `"attachments": {${JSON.stringify(path)}: "TEXT"} to the spec, as "vflood validate --json" does`,
    );
  };
}

/** Every file that some point needs, each at the first place in the spec that names it. */
function filesInSweep(spec: Spec): NamedFile[] {
  const files: NamedFile[] = [];
  for (const { params, spec: run } of expandSweep(spec)) {
    for (const file of filesOf(run)) {
      if (files.some(({ path, check }) => path === file.path && check === file.check)) continue;
      const [key, value = null] =
        Object.entries(params).find(([swept]) =>
          pathsOf(swept).some((path) => pathsOverlap(path, file.field)),
        ) ?? [];
      const field = key ? `sweep.${key}.${spec.sweep[key]?.indexOf(value)}` : file.field;
      files.push({ ...file, field });
    }
  }
  return files;
}

function attempt<T>(action: () => T): T | RangeError {
  try {
    return action();
  } catch (error) {
    if (error instanceof RangeError) return error;
    throw error;
  }
}

/**
 * The spec with the text of exactly the files that it needs. A copy that is already attached is
 * kept, so that a stored experiment repeats as it was, but not in silence if its file has changed.
 */
export function attachFiles(
  spec: Spec,
  { attached, readFile, isOverridden }: FileSources,
): { spec: Spec; warnings: SpecIssue[] } {
  const copies = checked(attached);
  const texts = new Map<string, string>();
  const issues: SpecIssue[] = [];
  const warnings: SpecIssue[] = [];
  let bytes = 0;

  function choose({ field, path, isFolder }: NamedFile): string | RangeError {
    const [copy, current] = [textOf(copies, path), attempt(() => readFile(path, isFolder))];
    if (copy === undefined) return current;
    if (current instanceof RangeError || decodeText(copy) === decodeText(current)) return copy;
    if (isOverridden(field)) return current;
    const message = `${path} now differs from the copy in this spec's attachments, and the copy is used; to use the file, add --set attachments=null`;
    warnings.push(issueAt(field, message));
    return copy;
  }

  for (const file of filesInSweep(spec)) {
    const { field, path } = file;
    const text = texts.get(path) ?? choose(file);
    if (text instanceof RangeError) {
      issues.push(issueAt(field, text.message));
      continue;
    }
    if (!texts.has(path)) bytes += new TextEncoder().encode(text).length;
    if (bytes > LIMITS.attachedBytes) {
      const message = `with ${path}, the spec's files have ${bytes} bytes; the limit is ${LIMITS.attachedBytes}`;
      throw new SpecError([...issues, issueAt(field, message)]);
    }
    texts.set(path, text);
    const fault = attempt(() => file.check(text));
    if (fault instanceof RangeError) issues.push(issueAt(field, `${path} ${fault.message}`));
  }
  if (issues.length > 0) throw new SpecError(issues);
  if (texts.size === 0) return { spec, warnings };
  return { spec: { ...spec, attachments: Object.fromEntries(texts) }, warnings };
}

/** Those of an experiment's attachments that one of its runs needs. */
export function attachmentsFor(run: RunSpec, all: Partial<Attachments> = {}): Attachments {
  const paths = new Set([...filesOf(run)].map(({ path }) => path));
  return checked(Object.fromEntries(Object.entries(all).filter(([path]) => paths.has(path))));
}
