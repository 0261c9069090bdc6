export interface SpecIssue {
  /** Dotted path of the field; empty for the whole spec. */
  path: string;
  message: string;
  /** Counted from 1; known when the spec came as text. */
  line?: number;
  column?: number;
  /** In place of a line: the `path=value` that the field came from. */
  override?: string;
}

export function issueAt(path: string, message: string): SpecIssue {
  return { path, message };
}

/** Issues whose paths count from `parent`, with whole paths. */
export function below(parent: string, issues: Iterable<SpecIssue> = []): SpecIssue[] {
  return [...issues].map(({ path, message }) =>
    issueAt(path ? `${parent}.${path}` : parent, message),
  );
}

export function pastTimeout(path: string, when: string, timeout: string): SpecIssue {
  return issueAt(path, `${when}, but the run's timeout is ${timeout}; raise timeout`);
}

/** More would bury the first, and a huge bad spec must be refused quickly. */
export const MAX_ISSUES = 20;

export function describeIssue({ path, message, line, override }: SpecIssue): string {
  const origin = override === undefined ? line && `line ${line}` : `--set ${override}`;
  return [origin, override?.startsWith(`${path}=`) ? '' : path, message].filter(Boolean).join(': ');
}

export class SpecError extends Error {
  override readonly name = 'SpecError';
  readonly issues: SpecIssue[];

  constructor(issues: SpecIssue[]) {
    const kept = issues.slice(0, MAX_ISSUES);
    super(kept.map(describeIssue).join('\n'));
    this.issues = kept;
  }
}

/** HTTP has a status of its own for this. */
export class OversizeSpec extends SpecError {}
