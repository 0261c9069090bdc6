import { isFinished, type Progress, type Run } from '../../protocol/result/result.ts';
import type { PointOutline } from '../planning/outline.ts';

/** Before this share is done, the estimate from the spec is a better guide than the clock. */
const TRUST_CLOCK_FROM = 0.1;

/**
 * Weighs each run by its estimate, and corrects that by how long the work so far really took.
 * `fractions` has how much of each run under way is done, by its id, as its agents last reported.
 */
export function progressOf(
  byPoint: Run[][],
  points: PointOutline[],
  nowMs: number,
  fractions: ReadonlyMap<string, number> = new Map(),
): Progress {
  const runs = byPoint.flatMap((ofPoint, point) =>
    ofPoint.map((run) => ({ run, estimatedSec: points[point]?.estimatedSec ?? null })),
  );
  let total = 0;
  let done = 0;
  let spentSec = 0;
  for (const { run, estimatedSec } of runs) {
    const weight = estimatedSec ?? 1;
    total += weight;
    if (run.state === 'queued') continue;
    done += weight * (isFinished(run.state) ? 1 : (fractions.get(run.id) ?? 0));
    if (run.startedAt)
      spentSec +=
        ((run.finishedAt ? Date.parse(run.finishedAt) : nowMs) - Date.parse(run.startedAt)) / 1000;
  }
  const runsFinished = runs.filter(({ run }) => isFinished(run.state)).length;
  const estimated = runs.every(({ estimatedSec }) => estimatedSec !== null);
  const measured = done / total >= TRUST_CLOCK_FROM || (!estimated && runsFinished > 0);
  const parallel = Math.max(1, runs.filter(({ run }) => run.state === 'running').length);
  const remainingSec = ((total - done) * (measured ? spentSec / done : 1)) / parallel;
  return {
    runsTotal: runs.length,
    runsFinished,
    fraction: done / total,
    remainingSec: measured || estimated ? Math.max(0, Math.round(remainingSec)) : null,
  };
}
