import { runInNewContext } from 'node:vm';
import type { Observations } from '../../protocol/result/evidence.ts';
import type { OutputMetric } from '../../protocol/spec/workloads/command.ts';
import { valuesAtPath } from '../../util/dotted-path.ts';

const PATTERN_PATIENCE_MS = 2000;

/** A pattern can backtrack for ever. Only a script's timeout can stop one. */
function capturesOf(pattern: string, stdout: string): unknown[] {
  const script =
    'Array.from(stdout.matchAll(new RegExp(pattern, "gm")), (match) => match[1] ?? match[0])';
  try {
    return [...runInNewContext(script, { pattern, stdout }, { timeout: PATTERN_PATIENCE_MS })];
  } catch {
    throw new Error(`the pattern did not finish within ${PATTERN_PATIENCE_MS / 1000} s`);
  }
}

function valuesInJson(path: string, stdout: string): unknown[] {
  let document: unknown;
  try {
    document = JSON.parse(stdout);
  } catch (error) {
    throw new Error(`the output is not JSON (${(error as SyntaxError).message})`);
  }
  return valuesAtPath(document, path);
}

function toNumber(found: unknown): number {
  const value = typeof found === 'string' && found.trim() !== '' ? Number(found) : found;
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  throw new Error(`found ${JSON.stringify(found).slice(0, 80)}, which is not a number`);
}

/** Reads a metric's values from a step's output. Throws if there are none, rather than give 0. */
export function readMetric(
  { json, pattern, scale, better }: OutputMetric,
  stdout: string,
): Observations {
  const found = json === undefined ? capturesOf(pattern ?? '', stdout) : valuesInJson(json, stdout);
  if (found.length === 0) throw new Error(`the output has nothing at ${json ?? `/${pattern}/`}`);
  // Values that one program prints in a row, such as iperf3's intervals, are a time series.
  return { values: found.map((each) => toNumber(each) * scale), better, correlated: true };
}
