export function hasErrorCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}

/** Files and processes come and go while we look: one that is already gone gives undefined. */
export function unlessGone<T>(
  action: () => T,
  goneCodes: string[] = ['ENOENT', 'ENODEV', 'ESRCH'],
): T | undefined {
  try {
    return action();
  } catch (error) {
    if (hasErrorCode(error, ...goneCodes)) return undefined;
    throw error;
  }
}
