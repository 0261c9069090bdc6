import { sum } from '../../../util/statistics.ts';
import { readStallTable, refuseLine } from './stall-table.ts';

export interface Recording {
  lengthMs: number;
  /** When each stall begins and ends, in turn. They rise, and stay within `lengthMs`. */
  edgesMs: number[];
}

/** Rows that touch may miss each other by this much once their numbers have only two decimals. */
const ROUNDING_MS = 0.015;
/** dom0 could not keep up with a shorter loop. */
const SHORTEST_LOOP_MS = 1;

const shown = (timeMs: number): string => `${Number(timeMs.toFixed(3))} ms`;

/** Throws a RangeError, whose message is to follow the file's name. */
export function parseStallFile(content: string): Recording {
  const { rows, lengthMs: givenMs } = readStallTable(content);
  const latestMs = givenMs ?? Number.POSITIVE_INFINITY;
  const edgesMs: number[] = [];
  let last = { line: 0, startMs: 0, endMs: 0 };
  for (const { line, startMs, stallMs } of rows) {
    const endMs = startMs + stallMs;
    if (startMs < last.startMs)
      refuseLine(
        line,
        `is out of order: it starts at ${shown(startMs)}, and line ${last.line} at ${shown(last.startMs)}; sort the rows by startMs`,
      );
    if (startMs < last.endMs - ROUNDING_MS)
      refuseLine(
        line,
        `overlaps line ${last.line}: it starts at ${shown(startMs)}, and that stall lasts until ${shown(last.endMs)}`,
      );
    if (endMs > latestMs + ROUNDING_MS)
      refuseLine(line, `ends at ${shown(endMs)}, past the recording's lengthMs of ${givenMs}`);
    last = { line, startMs, endMs: Math.min(latestMs, Math.max(last.endMs, endMs)) };
    if (last.endMs <= startMs) continue;
    if (startMs > (edgesMs.at(-1) ?? Number.NEGATIVE_INFINITY) + ROUNDING_MS) edgesMs.push(startMs);
    else edgesMs.pop();
    edgesMs.push(last.endMs);
  }
  const lengthMs = givenMs ?? last.endMs;
  if (edgesMs.length === 0) return { lengthMs, edgesMs };
  const stalledMs = sum(edgesMs.map((edgeMs, index) => (index % 2 === 0 ? -edgeMs : edgeMs)));
  if (lengthMs - stalledMs <= ROUNDING_MS)
    throw new RangeError(
      'is one stall from start to end, so a guest would never run; give a longer recording with a line such as "# lengthMs: 10000"',
    );
  if (lengthMs < SHORTEST_LOOP_MS)
    throw new RangeError(
      `lasts ${shown(lengthMs)}, and the least is ${shown(SHORTEST_LOOP_MS)}; its times must be in milliseconds`,
    );
  return { lengthMs, edgesMs };
}
