import { decodeText } from '../../../util/decode-text.ts';
import { isContainer } from '../../../util/dotted-path.ts';
import { LIMITS } from '../../limits.ts';
import { findWarnings } from '../checks/warnings.ts';
import { attachFiles, type ReadFile, sentFiles } from '../files/attach-files.ts';
import { resolveSpec } from '../resolve-spec.ts';
import type { Spec } from '../spec.ts';
import { OversizeSpec, SpecError, type SpecIssue } from '../spec-error.ts';
import { type Content, parseContent } from './parse-content.ts';
import { applyOverrides, overrideOf } from './spec-overrides.ts';

/** Invisible characters that copying from a web page leaves where YAML wants spaces. */
const FALSE_SPACE = /^ *(?:[\w.*-]+:?)?[\u00A0\u2000-\u200D\u202F\u3000\uFEFF]/m;

/** An invisible character causes errors that point elsewhere, so it is named first. */
function falseSpaceIn(content: Content): SpecIssue[] {
  const text = decodeText(content.slice(0, LIMITS.specBytes));
  const match = FALSE_SPACE.exec(text);
  if (!match) return [];
  const code = match[0].at(-1)?.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  const message = `has an invisible character (U+${code}), which YAML does not read as a space; replace it with one`;
  return [
    {
      path: '',
      message,
      line: text.slice(0, match.index).split('\n').length,
      column: match[0].length,
    },
  ];
}

function byLine(first: SpecIssue, second: SpecIssue): number {
  return (first.line ?? 0) - (second.line ?? 0);
}

/** A YAML or JSON file's content as plain values, within the limits but otherwise unchecked. */
export function readDocument(content: Content): unknown {
  return parseContent(content).value;
}

/** Like `readSpec`, and also names each setting that has no effect where it stands. */
export function inspectSpec(
  content: Content,
  overrides: readonly string[] = [],
  readFile: ReadFile = sentFiles(),
): { spec: Spec; warnings: SpecIssue[] } {
  let locate = (issue: SpecIssue): SpecIssue => issue;
  try {
    const document = parseContent(content);
    let attached: unknown;
    if (isContainer(document.value)) {
      // Tells an editor where the JSON Schema is.
      delete document.value.$schema;
      applyOverrides(document.value, overrides);
      // They have a limit of their own, and are the same at every point of a sweep.
      attached = document.value.attachments;
      delete document.value.attachments;
    }
    locate = (issue: SpecIssue): SpecIssue => {
      const override = overrideOf(issue.path, overrides);
      return {
        ...issue,
        ...(override === undefined ? document.positionOf(issue.path) : { override }),
      };
    };
    const { spec, warnings } = attachFiles(resolveSpec(document.value), {
      attached,
      readFile,
      isOverridden: (field: string): boolean => overrideOf(field, overrides) !== undefined,
    });
    warnings.push(...findWarnings(spec, document.value));
    return { spec, warnings: warnings.map(locate).sort(byLine) };
  } catch (error) {
    if (!(error instanceof SpecError) || error instanceof OversizeSpec) throw error;
    throw new SpecError([...falseSpaceIn(content), ...error.issues.map(locate).sort(byLine)]);
  }
}

/** Resolves a spec from a YAML or JSON file's content, changed by any `path=value` overrides. */
export function readSpec(content: Content, overrides: readonly string[] = []): Spec {
  return inspectSpec(content, overrides).spec;
}
