import { LIMITS } from '../limits.ts';
import type { Output } from './evidence.ts';

/** A result is read whole, so its runs share one limit on output. Metrics were read before this. */
export function withinAllowance(outputs: Output[], runsTotal: number): Output[] {
  const kept = Math.floor(LIMITS.experimentOutputCharacters / runsTotal / outputs.length / 2);
  return outputs.map(({ stdout, stderr, truncated, ...output }) => ({
    ...output,
    stdout: stdout.slice(0, kept),
    stderr: stderr.slice(0, kept),
    truncated: truncated || Math.max(stdout.length, stderr.length) > kept,
  }));
}
