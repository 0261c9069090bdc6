export const EXIT_FAILED = 1;
export const EXIT_BAD_INPUT = 2;

/** Something that the user typed or wrote is wrong, so trying again unchanged will not help. */
export class BadInput extends Error {
  override readonly name = 'BadInput';
}

/** "no such file or directory", without the code and the call that Node puts around it. */
export function causeOf(error: unknown): string {
  const { message = String(error), cause } = error as Error;
  if (cause instanceof AggregateError) return causeOf(cause.errors[0]);
  if (message === 'fetch failed' && cause) return causeOf(cause);
  return /^E[A-Z]+: ([^,]+),/.exec(message)?.[1] ?? message;
}
