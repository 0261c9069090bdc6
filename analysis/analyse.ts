import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { type Fidelity, isFinished, type Point, type Run } from '../protocol/result/result.ts';
import type { Analysis, Plan, PointAnalysis } from '../protocol/result/stored-files.ts';
import type { StoredRunSpec } from '../protocol/result/stored-spec.ts';
import { baselineOf, unsharedOf } from '../protocol/spec/comparisons.ts';
import { type Rounds, roundsOf } from '../protocol/spec/repetitions.ts';
import { withParams } from '../protocol/spec/resolve-spec.ts';
import type { OperationRow } from '../protocol/spec/workloads/kind.ts';
import { readReports } from '../protocol/spec/workloads/table.ts';
import { sum } from '../util/statistics.ts';
import { gainOver } from './gain.ts';
import { methodOf } from './interval.ts';
import { type Measure, measure } from './measure.ts';
import { withNotes, withoutRepeats } from './verdict/grading.ts';
import { doubtsOnSteadiness } from './verdict/steadiness.ts';

const MAX_REASONS = 8;

interface MeasuredPoint {
  completedRuns: number;
  counted: Run[];
  measures: Map<string, Measure>;
  /** Reasons for the verdict that only the runs together show. */
  doubts: string[];
}

/** Keeps the figures of points that have gained no run since the last look. */
export type AnalysisCache = Map<number, MeasuredPoint>;

function isInvalid(run: Run): boolean {
  return run.fidelity?.verdict === 'invalid';
}

async function measurePoint(
  spec: StoredRunSpec,
  completed: Run[],
  rounds: Rounds,
): Promise<MeasuredPoint> {
  const counted = completed.every(isInvalid)
    ? completed
    : completed.filter((run) => !isInvalid(run));
  const measures = new Map<string, Measure>();
  for (const name of new Set(counted.flatMap((run) => Object.keys(run.observations)))) {
    const measured = measure(counted, name, rounds);
    if (measured) measures.set(name, measured);
    // Leases must be renewed and requests answered while a large sweep is analysed.
    await yieldToEventLoop();
  }
  const doubts = doubtsOnSteadiness(spec, counted);
  return { completedRuns: completed.length, counted, measures, doubts };
}

function placeOf(runId: string, runs: Run[]): string {
  return runs.length > 1 ? `Run ${runId}` : '';
}

function fidelityOfPoint(runs: Run[], { counted, doubts }: MeasuredPoint): Fidelity {
  if (counted.length === 0) {
    if (runs.some((run) => !isFinished(run.state))) return { verdict: 'good', reasons: [] };
    return {
      verdict: 'invalid',
      reasons: ['No run of this point completed, so it has no figures.'],
    };
  }
  const worstFirst = runs.toSorted((a, b) => Number(isInvalid(b)) - Number(isInvalid(a)));
  const reasons = withoutRepeats(
    worstFirst.flatMap(({ id, fidelity }) =>
      (fidelity?.reasons ?? []).map((reason): [string, string] => [placeOf(id, runs), reason]),
    ),
  );
  if (reasons.length > MAX_REASONS) {
    reasons.push(`${reasons.splice(MAX_REASONS).length} more reasons are given with the runs.`);
  }
  if (counted.every(isInvalid)) {
    return {
      verdict: 'invalid',
      reasons: ['Every run is invalid, so this point is in no comparison.', ...reasons],
    };
  }
  reasons.unshift(...doubts);
  const leftOut = runs.filter((run) => run.state === 'failed' || isInvalid(run)).length;
  if (leftOut > 0)
    reasons.unshift(`Left out as invalid or failed: ${leftOut} of ${runs.length} runs.`);
  return { verdict: reasons.length > 0 ? 'degraded' : 'good', reasons };
}

function notesOfPoint(runs: Run[]): Pick<Fidelity, 'notes'> {
  return withNotes(
    runs.flatMap(({ id, fidelity }) =>
      (fidelity?.notes ?? []).map((note): [string, string] => [placeOf(id, runs), note]),
    ),
  );
}

/** Counts add up and means are exact. Percentiles are the runs' own, weighted by their counts. */
function pooledOperations(runs: Run[]): OperationRow[] | undefined {
  const allRows = runs.flatMap((run) =>
    readReports(run, (kind, own) => kind.operations?.rows(own)),
  );
  if (allRows.length === 0) return undefined;
  return [...new Set(allRows.map((row) => row.operation))].map((operation) => {
    const rows = allRows.filter((row) => row.operation === operation);
    const count = sum(rows.map((row) => row.count));
    const weighted = (field: keyof OperationRow & `${string}Ms`): number =>
      sum(rows.map((row) => row[field] * (row.count / (count || 1))));
    return {
      operation,
      count,
      failed: sum(rows.map((row) => row.failed)),
      meanMs: weighted('meanMs'),
      medianMs: weighted('medianMs'),
      p90Ms: weighted('p90Ms'),
      p99Ms: weighted('p99Ms'),
    };
  });
}

/** How many times better `point` is, in each metric that both have. */
function gainsOver(baseline: MeasuredPoint, point: MeasuredPoint, rounds: Rounds): Point['gains'] {
  if (baseline.counted.some(isInvalid) || point.counted.some(isInvalid)) return {};
  const gains = [...point.measures].flatMap(([name, own]) => {
    const reference = baseline.measures.get(name);
    const gain = reference && gainOver(reference, own, rounds);
    return gain ? [[name, gain]] : [];
  });
  return Object.fromEntries(gains);
}

/** Statistics, gains and a verdict for each point. The same runs always give the same figures. */
export async function analyse(
  { spec, points: planned }: Plan,
  runs: Run[][],
  cache: AnalysisCache = new Map(),
): Promise<Analysis> {
  const rounds = roundsOf(spec.repetitions);
  const measuredPoints: MeasuredPoint[] = [];
  for (const [point, runsOfPoint] of runs.entries()) {
    const completed = runsOfPoint.filter((run) => run.state === 'completed');
    const cached = cache.get(point);
    const measured =
      cached?.completedRuns === completed.length
        ? cached
        : await measurePoint(withParams(spec, planned[point]?.params ?? {}), completed, rounds);
    cache.set(point, measured);
    measuredPoints.push(measured);
  }
  const points = measuredPoints.map((measured, point): PointAnalysis => {
    const baseline = baselineOf(spec.sweep, point);
    const [reference, unshared] = [baseline, unsharedOf(spec.sweep, planned, point)].map(
      (index) => measuredPoints[index ?? -1],
    );
    return {
      metrics: Object.fromEntries(
        [...measured.measures].map(([name, { summary }]) => [name, summary]),
      ),
      baseline,
      gains: reference ? gainsOver(reference, measured, rounds) : {},
      costs: unshared && gainsOver(measured, unshared, rounds),
      operations: pooledOperations(measured.counted),
      fidelity: {
        ...fidelityOfPoint(runs[point] ?? [], measured),
        ...notesOfPoint(measured.counted),
      },
    };
  });
  return { method: methodOf(rounds), points };
}

export function verdictOf({ points }: Analysis): Fidelity['verdict'] {
  const allAre = (wanted: Fidelity['verdict']): boolean =>
    points.every(({ fidelity }) => fidelity.verdict === wanted);
  return (['invalid', 'good'] as const).find(allAre) ?? 'degraded';
}
