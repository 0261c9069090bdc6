import { describe, it } from 'vitest';

/** A suite that needs something of the machine. Where that is missing it says so, and in CI it fails. */
export function describeUnless(problem: string | undefined, name: string, body: () => void) {
  if (problem === undefined) return describe(name, body);
  describe(name, () => {
    it(`cannot run: ${problem}`, (context) => {
      if (process.env.CI) throw new Error(problem);
      context.skip(problem);
    });
  });
}
