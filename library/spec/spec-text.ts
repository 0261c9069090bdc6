import { createReadStream } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { estimateExperiment } from '../../analysis/duration.ts';
import type { Validation } from '../../protocol/api.ts';
import { inspectSpec } from '../../protocol/spec/reading/read-spec.ts';
import { pointsOf } from '../../protocol/spec/resolve-spec.ts';
import { SpecError, type SpecIssue } from '../../protocol/spec/spec-error.ts';
import { decodeText } from '../../util/decode-text.ts';
import { BadInput, causeOf } from '../errors.ts';
import { requireKnownFormat } from '../stored-results.ts';
import { filesIn } from './named-files.ts';

/** A file may hold a whole result, far larger than a spec. Node's longest string is near this. */
const MAX_FILE_BYTES = 500_000_000;

export interface SpecText {
  content: string | Uint8Array;
  /** The text was made from an object or a result, so its lines would mean nothing to the user. */
  isGenerated?: boolean;
  /** Where the paths in it count from; by default the current folder. */
  folder?: string;
}

export function generatedText(spec: unknown): SpecText {
  return { content: JSON.stringify(spec), isGenerated: true };
}

async function readAll(file: string, stream?: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  try {
    for await (const chunk of stream ?? createReadStream(file)) {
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

/** Reads a spec's file, or takes the spec out of a result's. A `stream` stands in for the file. */
export async function readSpecFile(
  file: string,
  stream?: AsyncIterable<Uint8Array>,
): Promise<SpecText> {
  const content = await readAll(file, stream);
  const { formatVersion, spec } = parseJson(content) ?? {};
  const folder = stream ? undefined : dirname(resolve(file));
  if (formatVersion === undefined || spec === undefined) return { content, folder };
  requireKnownFormat(file, formatVersion);
  return { ...generatedText(spec), folder };
}

export function withoutPositions(issues: SpecIssue[]): SpecIssue[] {
  return issues.map(({ line: _line, column: _column, ...issue }) => issue);
}

/** Resolves a spec and estimates its experiment, or throws a SpecError. */
export function checkSpec(text: SpecText, overrides?: readonly string[]): Validation {
  try {
    const { spec, warnings } = inspectSpec(text.content, overrides, filesIn(text.folder));
    return {
      spec,
      warnings: text.isGenerated ? withoutPositions(warnings) : warnings,
      ...estimateExperiment(pointsOf(spec)),
    };
  } catch (error) {
    const isAboutGeneratedText = error instanceof SpecError && text.isGenerated;
    throw isAboutGeneratedText ? new SpecError(withoutPositions(error.issues)) : error;
  }
}
