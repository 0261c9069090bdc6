import type { SpecIssue } from '../protocol/spec/spec-error.ts';

/** Something that the user typed or wrote is wrong, so trying again unchanged will not help. */
export class BadInput extends Error {
  override readonly name = 'BadInput';
}

/** The server wants a token, and was given none or a wrong one. */
export class WrongToken extends BadInput {}

/** The server found faults in a spec that passed here, as one of another release may. */
export class RefusedSpec extends BadInput {
  readonly issues: SpecIssue[];

  constructor(message: string, issues: SpecIssue[]) {
    super(message);
    this.issues = issues;
  }
}

/** "no such file or directory", without the code and the call that Node puts around it. */
export function causeOf(error: unknown): string {
  const { message = String(error), cause } = error as Error;
  if (cause instanceof AggregateError) return causeOf(cause.errors[0]);
  if (message === 'fetch failed' && cause) return causeOf(cause);
  return /^E[A-Z]+: ([^,]+),/.exec(message)?.[1] ?? message;
}
