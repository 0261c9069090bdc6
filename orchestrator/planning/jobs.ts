import type { Validation } from '../../protocol/api.ts';
import { sentFiles } from '../../protocol/spec/files/attach-files.ts';
import { inspectSpec, readDocument } from '../../protocol/spec/reading/read-spec.ts';
import { SpecError } from '../../protocol/spec/spec-error.ts';
import { isContainer } from '../../util/dotted-path.ts';
import { presetText } from '../presets.ts';
import { type Outline, outlineOf } from './outline.ts';

type Inspected = Pick<Validation, 'spec' | 'warnings'>;
export type CheckedSpec = Inspected & { outline: Outline };

/** A request's body is a spec, a spec's text with its attachments, or a preset's name. */
async function specIn(body: Uint8Array): Promise<Inspected> {
  const document = readDocument(body);
  if (!isContainer(document)) return inspectSpec(body);
  const { spec: text, attachments, ...strays } = document;
  if (typeof text === 'string' && Object.keys(strays).length === 0)
    return inspectSpec(text, [], sentFiles(attachments));
  if (!('preset' in document)) return inspectSpec(body);
  const { preset, ...others } = document;
  const issues = Object.keys(others).map((path) => ({
    path,
    message: 'cannot stand beside preset; send a whole spec',
  }));
  if (typeof preset !== 'string')
    issues.push({ path: 'preset', message: "expected a preset's name" });
  if (issues.length > 0) throw new SpecError(issues);
  return inspectSpec(await presetText(String(preset)));
}

async function checkRequest(body: Uint8Array): Promise<CheckedSpec> {
  const inspected = await specIn(body);
  return { ...inspected, outline: outlineOf(inspected.spec) };
}

/** The work on specs that may take seconds. Each takes and gives plain data, so any thread can do it. */
export const JOBS = { checkRequest, outlineOf };
export type JobName = keyof typeof JOBS;
