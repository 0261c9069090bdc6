import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import type { Observations } from '../protocol/result/evidence.ts';
import { type Fidelity, isFinished, type Point, type Run } from '../protocol/result/result.ts';
import type { Plan, PointAnalysis } from '../protocol/result/stored-files.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { pathsOf } from '../protocol/spec/sweep-key.ts';
import type { OperationRow } from '../protocol/spec/workloads/kind.ts';
import { readReports } from '../protocol/spec/workloads/table.ts';
import { sum } from '../util/statistics.ts';
import { gainOver, type Measure, measure } from './measure.ts';
import { withoutRepeats } from './verdict/grading.ts';

const MAX_REASONS = 8;

interface MeasuredPoint {
  completedRuns: number;
  counted: Run[];
  measures: Map<string, Measure>;
  compared?: { baseline: MeasuredPoint; gains: Point['gains'] };
}

/** Keeps the resampling of points that have gained no run since the last look. */
export type AnalysisCache = Map<number, MeasuredPoint>;

function isInvalid(run: Run): boolean {
  return run.fidelity?.verdict === 'invalid';
}

async function measurePoint(completed: Run[], point: number): Promise<MeasuredPoint> {
  const counted = completed.every(isInvalid)
    ? completed
    : completed.filter((run) => !isInvalid(run));
  const byMetric = new Map<string, [number, Observations][]>();
  for (const run of counted) {
    for (const [name, observations] of Object.entries(run.observations)) {
      if (observations.values.length > 0)
        byMetric.set(name, [...(byMetric.get(name) ?? []), [run.seed, observations]]);
    }
  }
  const measures = new Map<string, Measure>();
  for (const [name, runs] of byMetric) {
    measures.set(name, measure(runs, point));
    // Leases must be renewed and requests answered while a large sweep is analysed.
    await yieldToEventLoop();
  }
  return { completedRuns: completed.length, counted, measures };
}

function fidelityOfPoint(runs: Run[], counted: Run[]): Fidelity {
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
      (fidelity?.reasons ?? []).map((reason): [string, string] => [
        runs.length > 1 ? `Run ${id}` : '',
        reason,
      ]),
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
  const leftOut = runs.filter((run) => run.state === 'failed' || isInvalid(run)).length;
  if (leftOut > 0)
    reasons.unshift(`Left out as invalid or failed: ${leftOut} of ${runs.length} runs.`);
  return { verdict: reasons.length > 0 ? 'degraded' : 'good', reasons };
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

/** The point that differs only in the first value of `offload`, or else of the first sweep key. */
function baselineOf(sweep: Spec['sweep'], point: number): number | null {
  const keys = Object.keys(sweep);
  const offloadAxis = keys.findIndex((key) =>
    pathsOf(key).some((path) => path.split('.').at(-1) === 'offload'),
  );
  const [length = 1, ...faster] = Object.values(sweep)
    .slice(Math.max(0, offloadAxis))
    .map((values) => values.length);
  const stride = faster.reduce((product, each) => product * each, 1);
  const position = Math.floor(point / stride) % length;
  return position === 0 ? null : point - position * stride;
}

async function gainsOver(baseline: MeasuredPoint, point: MeasuredPoint): Promise<Point['gains']> {
  if (point.compared?.baseline === baseline) return point.compared.gains;
  if (baseline.counted.some(isInvalid) || point.counted.some(isInvalid)) return {};
  const gains: Point['gains'] = {};
  for (const [name, own] of point.measures) {
    const reference = baseline.measures.get(name);
    const gain = reference && gainOver(reference, own);
    if (gain) gains[name] = gain;
    await yieldToEventLoop();
  }
  point.compared = { baseline, gains };
  return gains;
}

/** Statistics, gains and a verdict for each point. The same runs always give the same figures. */
export async function analyse(
  plan: Plan,
  runs: Run[][],
  cache: AnalysisCache = new Map(),
): Promise<PointAnalysis[]> {
  const measuredPoints: MeasuredPoint[] = [];
  const analysis: PointAnalysis[] = [];
  for (const [point, runsOfPoint] of runs.entries()) {
    const completed = runsOfPoint.filter((run) => run.state === 'completed');
    const cached = cache.get(point);
    const measured =
      cached?.completedRuns === completed.length ? cached : await measurePoint(completed, point);
    cache.set(point, measured);
    measuredPoints.push(measured);
    const baseline = baselineOf(plan.spec.sweep, point);
    analysis.push({
      metrics: Object.fromEntries(
        [...measured.measures].map(([name, { summary }]) => [name, summary]),
      ),
      baseline,
      gains:
        baseline === null
          ? {}
          : await gainsOver(measuredPoints[baseline] as MeasuredPoint, measured),
      operations: pooledOperations(measured.counted),
      fidelity: fidelityOfPoint(runsOfPoint, measured.counted),
    });
  }
  return analysis;
}
