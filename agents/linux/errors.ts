export function hasErrorCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}

/** Files and processes come and go while we look: one that is already gone gives undefined. */
export function unlessGone<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (hasErrorCode(error, 'ENOENT', 'ENODEV', 'ESRCH')) return undefined;
    throw error;
  }
}
