import { decodeText } from '../../../util/decode-text.ts';
import { isContainer } from '../../../util/dotted-path.ts';
import { LIMITS } from '../../limits.ts';
import { OversizeSpec, SpecError, type SpecIssue } from '../spec-error.ts';
import { SpecDocument } from './spec-document.ts';

export type Content = string | Uint8Array;

const STRING_OR_COMMENT = /"(?:[^"\\\n]+|\\.)*"?|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g;

interface Parsed {
  value: unknown;
  positionOf(path: string): Pick<SpecIssue, 'line' | 'column'>;
}

function refuseSize(bytes: number, limit: string): never {
  throw new OversizeSpec([
    { path: '', message: `the spec has ${bytes} bytes; the limit is ${limit}` },
  ]);
}

function jsonIn(content: Content): unknown {
  try {
    return JSON.parse(decodeText(content));
  } catch {
    return undefined;
  }
}

/** The YAML parser is too slow for megabytes, so such attachments are taken out as JSON first. */
function parseLarge(content: Content, bytes: number): Parsed {
  const whole = bytes > LIMITS.requestBytes ? undefined : jsonIn(content);
  if (!isContainer(whole) || !isContainer(whole.attachments))
    refuseSize(
      bytes,
      `${LIMITS.specBytes} bytes, or ${LIMITS.requestBytes} for JSON with attachments`,
    );
  const { attachments, ...settings } = whole;
  const text = jsonOf(settings);
  if (bytesOf(text) > LIMITS.specBytes)
    refuseSize(bytesOf(text), `${LIMITS.specBytes} bytes, besides its attachments`);
  try {
    const value = { ...(new SpecDocument(text).value as object), attachments };
    return { value, positionOf: () => ({}) };
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    throw new SpecError(error.issues.map(({ path, message }) => ({ path, message })));
  }
}

function jsonOf(settings: object): string {
  try {
    return JSON.stringify(settings);
  } catch {
    const message = `the spec is nested more than ${LIMITS.specNestingDepth} levels deep, which is the limit`;
    throw new SpecError([{ path: '', message }]);
  }
}

function bytesOf(content: Content): number {
  return typeof content === 'string' ? new TextEncoder().encode(content).length : content.length;
}

/** Editors allow comments in JSON. Blanks take their place, so every line and column stays. */
function withoutJsonComments(text: string): string {
  if (!/^\s*[{/]/.test(text)) return text;
  const blanked = text.replace(STRING_OR_COMMENT, (part) =>
    part.startsWith('"') ? part : part.replace(/./g, ' '),
  );
  // Between braces YAML may have a bare http://…, which is no comment.
  return jsonIn(blanked.replace(/,(?=\s*[}\]])/g, ' ')) === undefined ? text : blanked;
}

export function parseContent(content: Content): Parsed {
  const bytes = bytesOf(content);
  return bytes > LIMITS.specBytes
    ? parseLarge(content, bytes)
    : new SpecDocument(withoutJsonComments(decodeText(content)));
}
