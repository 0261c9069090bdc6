import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import {
  findId,
  isFile,
  openExperiments,
  requireKnownFormat,
  type SourceOptions,
} from '../library/result-source.ts';
import { presetNames, presetText } from '../orchestrator/presets.ts';
import { inspectSpec } from '../protocol/spec/reading/read-spec.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { describeIssue, SpecError, type SpecIssue } from '../protocol/spec/spec-error.ts';
import { decodeText } from '../util/decode-text.ts';
import { nearestWord } from '../util/suggest.ts';
import { BadInput, causeOf } from './exit.ts';
import { STANDARD_STREAM } from './files.ts';
import { warn } from './output/terminal.ts';

export interface SpecOptions extends SourceOptions {
  set?: string[];
}

/** A stored result is far larger than a spec may be. This is near the longest text that Node can hold. */
const MAX_FILE_BYTES = 500_000_000;
const MAX_QUOTED_CHARACTERS = 160;

interface SpecText {
  content: string | Uint8Array;
  /** The spec was taken out of a result, so its lines are no file's. */
  isStored?: boolean;
}

async function readAll(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of file === STANDARD_STREAM ? process.stdin : createReadStream(file)) {
      bytes += chunk.length;
      if (bytes > MAX_FILE_BYTES) throw new Error(`it has more than ${MAX_FILE_BYTES} bytes`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw new BadInput(`cannot read ${file}: ${causeOf(error)}`);
  }
  return Buffer.concat(chunks);
}

function parseJson(content: Uint8Array): { formatVersion?: unknown; spec?: unknown } | undefined {
  try {
    return JSON.parse(decodeText(content)) ?? undefined;
  } catch {
    return undefined;
  }
}

async function readSpecFile(file: string): Promise<SpecText> {
  const content = await readAll(file);
  const { formatVersion, spec } = parseJson(content) ?? {};
  if (formatVersion === undefined || spec === undefined) return { content };
  requireKnownFormat(file, formatVersion);
  return { content: JSON.stringify(spec), isStored: true };
}

async function findSpecText(name: string, options: SourceOptions): Promise<SpecText> {
  if (name === STANDARD_STREAM || (await isFile(name))) return readSpecFile(name);
  const presets = await presetNames();
  if (presets.includes(name)) return { content: await presetText(name) };
  if (await isFile(join(name, 'plan.json'))) return readSpecFile(join(name, 'plan.json'));
  const nearest = nearestWord(name.replace(/\.(ya?ml|json)$/, ''), presets);
  if (nearest === undefined && /^[\w-]+$/.test(name)) {
    const experiments = await openExperiments(options);
    const id = await findId(experiments, name);
    if (id !== undefined)
      return { content: JSON.stringify((await experiments.read(id)).spec), isStored: true };
  }
  const advice =
    nearest === undefined
      ? '"vflood presets" lists the presets'
      : `did you mean the preset "${nearest}"?`;
  throw new BadInput(`no file, preset or stored experiment is named "${name}"; ${advice}`);
}

/** The issue, and below it the line that it is about, as a compiler shows it. */
function describeInText(issue: SpecIssue, { content, isStored }: SpecText): string {
  if (isStored || issue.line === undefined) return describeIssue({ ...issue, line: undefined });
  const line = decodeText(content).split('\n')[issue.line - 1]?.replaceAll('\t', ' ') ?? '';
  if (line.trim() === '' || line.length > MAX_QUOTED_CHARACTERS) return describeIssue(issue);
  return `${describeIssue(issue)}\n    | ${line}\n    | ${'^'.padStart(issue.column ?? 1)}`;
}

/** Resolves a file, a preset or a stored result, and tells the user of any setting without effect. */
export async function loadSpec(name: string, options: SpecOptions): Promise<Spec> {
  const text = await findSpecText(name, options);
  const label = name === STANDARD_STREAM ? 'standard input' : name;
  try {
    const { spec, warnings } = inspectSpec(text.content, options.set);
    for (const warning of warnings) warn(`${label}: ${describeInText(warning, text)}`);
    return spec;
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    const issues = error.issues.map((issue) => `  ${describeInText(issue, text)}`);
    throw new BadInput([`${label} is not a valid spec`, ...issues].join('\n'));
  }
}
