import type { Run } from '../../protocol/result/result.ts';
import { blankRuns, type ExperimentRecord, type Plan } from '../../protocol/result/stored-files.ts';
import { messageOf } from '../../util/errors.ts';
import { VERSION } from '../../util/installation.ts';
import { outlineStored } from '../planning/checker.ts';
import type { PointOutline } from '../planning/outline.ts';
import type { ExperimentFolder } from '../store/experiment-folder.ts';
import { progressOf } from './progress.ts';

/* Taking up a stored experiment again: after its orchestrator went, or at the user's wish. */

export interface Reopened {
  record: ExperimentRecord;
  plan: Plan;
  runs: Run[][];
  /** None if there is an obstacle. */
  points: PointOutline[];
  /** Why this release cannot go on with it. */
  obstacle?: string;
}

export async function reopen(
  folder: ExperimentFolder,
  stored: ExperimentRecord,
): Promise<Reopened> {
  const plan = await folder.readPlan();
  const runs = await folder.readRuns(plan);
  // Until a run has completed, there is nothing that later runs would have to be like.
  const hasResults = runs.flat().some(({ state }) => state === 'completed');
  const isOtherVersion = stored.version !== VERSION;
  const startedAt = isOtherVersion && !hasResults ? undefined : stored.startedAt;
  const record = { ...stored, startedAt, progress: { ...stored.progress, waiting: undefined } };
  const without = (obstacle: string): Reopened => ({ record, plan, runs, points: [], obstacle });
  if (isOtherVersion && hasResults)
    return without(`it began under version ${stored.version}, and runs of ${VERSION} may differ`);
  return outlineStored(plan.spec).then(
    ({ points }) => ({ record, plan, runs, points }),
    (error: unknown) => without(`version ${VERSION} cannot run its spec: ${messageOf(error)}`),
  );
}

/** Queues every run that has not completed, on disk too. Each has all its attempts again. */
export async function queueTheRest(
  folder: ExperimentFolder,
  { record, plan, runs: before, points }: Reopened,
  owner: string,
): Promise<Pick<Reopened, 'record' | 'runs'>> {
  const runs = blankRuns(plan);
  for (const [point, ofPoint] of runs.entries()) {
    for (const [repetition, blank] of ofPoint.entries()) {
      const run = before[point]?.[repetition] ?? blank;
      if (run.state === 'completed') ofPoint[repetition] = run;
      else if (run.state !== 'queued' || run.attempts > 0) {
        const ending =
          run.state === 'queued' ? [] : [run.error ?? `the experiment ended as ${record.state}`];
        Object.assign(blank, {
          attempts: run.attempts,
          retries: [...(run.retries ?? []), ...ending],
        });
        if (run.state === 'failed') await folder.setAside(run.id);
        await folder.writeRun(blank);
        await folder.removeArtifacts(run.id);
      }
    }
  }
  const {
    error: _error,
    finishedAt: _finishedAt,
    verdict: _verdict,
    asExpected: _asExpected,
    ...lasting
  } = record;
  const progress = { ...record.progress, ...progressOf(runs, points, Date.now()) };
  const queued: ExperimentRecord = { ...lasting, state: 'queued', owner, progress };
  await folder.writeRecord(queued);
  return { record: queued, runs };
}
