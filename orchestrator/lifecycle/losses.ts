import type { Run } from '../../protocol/result/result.ts';

/* How often a run is tried again after the testbed has failed it. The count is stored with the run. */

/** So that a run which kills its agent or its orchestrator is not tried for ever. */
const MOST_LOST_IN_A_ROW = 3;

/** Whether one more loss would be the end of the run. */
export function isLastAttempt({ lostInARow = 0 }: Run): boolean {
  return lostInARow + 1 >= MOST_LOST_IN_A_ROW;
}

/** Its losses that still count. Another run that has completed since shows that the testbed works. */
export function lossesThatCount(
  { lostInARow, startedAt = '' }: Run,
  all: Run[][],
): number | undefined {
  const isLater = ({ state, finishedAt = '' }: Run): boolean =>
    state === 'completed' && finishedAt > startedAt;
  return lostInARow && all.flat().some(isLater) ? undefined : lostInARow;
}

/** Puts runs that a fault hit last, so that a spell of faults does not use up one run's attempts. */
export function lostRunsLast(first: Run, second: Run): number {
  const lostAtMs = ({ lostInARow, startedAt }: Run): number =>
    lostInARow && startedAt ? Date.parse(startedAt) : 0;
  return lostAtMs(first) - lostAtMs(second);
}
