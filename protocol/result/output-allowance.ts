import { LIMITS } from '../limits.ts';
import type { Output } from './evidence.ts';

const CUT = '\n[… cut here …]\n';

/** The start of a text says what ran, and its end how that went. */
export function startAndEnd(text: string, mostCharacters: number): string {
  if (text.length <= mostCharacters) return text;
  if (mostCharacters <= CUT.length) return text.slice(text.length - mostCharacters);
  const kept = mostCharacters - CUT.length;
  return text.slice(0, Math.floor(kept / 2)) + CUT + text.slice(-Math.ceil(kept / 2));
}

/** A result is read whole, so its runs share one limit on output. Metrics were read before this. */
export function withinAllowance(outputs: Output[], runsTotal: number): Output[] {
  const share = Math.floor(LIMITS.experimentOutputCharacters / runsTotal / outputs.length / 2);
  const kept = Math.min(share, LIMITS.stepOutputCharacters);
  return outputs.map(({ stdout, stderr, truncated, ...output }) => ({
    ...output,
    stdout: startAndEnd(stdout, kept),
    stderr: startAndEnd(stderr, kept),
    truncated: truncated || Math.max(stdout.length, stderr.length) > kept,
  }));
}
