import { join } from 'node:path';
import { BadInput } from '../library/errors.ts';
import {
  checkSpec,
  generatedText,
  readSpecFile,
  type SpecText,
} from '../library/spec/spec-text.ts';
import { findId, isFile, openExperiments, type SourceOptions } from '../library/stored-results.ts';
import { presetNames, presetText } from '../orchestrator/presets.ts';
import type { Validation } from '../protocol/api.ts';
import { describeIssue, SpecError, type SpecIssue } from '../protocol/spec/spec-error.ts';
import { decodeText } from '../util/decode-text.ts';
import { nearestWord } from '../util/suggest.ts';
import { STANDARD_STREAM } from './files.ts';
import { warn } from './output/terminal.ts';

export interface SpecOptions extends SourceOptions {
  set?: string[];
}

const MAX_QUOTED_CHARACTERS = 160;

/** The first that exists of a file, a preset, an experiment's folder and a stored experiment. */
export async function findSpecText(name: string, options: SourceOptions): Promise<SpecText> {
  if (name === STANDARD_STREAM) return readSpecFile(name, process.stdin);
  if (await isFile(name)) return readSpecFile(name);
  const presets = await presetNames();
  if (presets.includes(name)) return { content: await presetText(name) };
  if (await isFile(join(name, 'plan.json')))
    return { ...(await readSpecFile(join(name, 'plan.json'))), folder: undefined };
  const nearest = nearestWord(name.replace(/\.(ya?ml|json)$/, ''), presets);
  if (nearest === undefined && /^[\w-]+$/.test(name)) {
    const experiments = await openExperiments(options);
    const id = await findId(experiments, name);
    if (id !== undefined) return generatedText((await experiments.read(id)).spec);
  }
  const advice =
    nearest === undefined
      ? '"vflood presets" lists the presets'
      : `did you mean the preset "${nearest}"?`;
  throw new BadInput(`no file, preset or stored experiment is named "${name}"; ${advice}`);
}

/** The issue, and below it the line that it is about, as a compiler shows it. */
function describeInText(issue: SpecIssue, { content }: SpecText): string {
  if (issue.line === undefined) return describeIssue(issue);
  const line = decodeText(content).split('\n')[issue.line - 1]?.replaceAll('\t', ' ') ?? '';
  if (line.trim() === '' || line.length > MAX_QUOTED_CHARACTERS) return describeIssue(issue);
  return `${describeIssue(issue)}\n    | ${line}\n    | ${'^'.padStart(issue.column ?? 1)}`;
}

/** Checks the spec that the user named, and warns of any setting that has no effect. */
export async function loadSpec(name: string, options: SpecOptions): Promise<Validation> {
  return checkNamedSpec(name, await findSpecText(name, options), options.set);
}

export function checkNamedSpec(
  name: string,
  text: SpecText,
  overrides: string[] | undefined,
  onWarning: (text: string) => void = warn,
): Validation {
  const label = name === STANDARD_STREAM ? 'standard input' : name;
  try {
    const validation = checkSpec(text, overrides);
    for (const warning of validation.warnings)
      onWarning(`${label}: ${describeInText(warning, text)}`);
    return validation;
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    const issues = error.issues.map((issue) => `  ${describeInText(issue, text)}`);
    throw new BadInput([`${label} is not a valid spec`, ...issues].join('\n'));
  }
}
