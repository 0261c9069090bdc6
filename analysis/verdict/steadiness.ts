import type { Run } from '../../protocol/result/result.ts';
import type { StoredRunSpec } from '../../protocol/result/stored-spec.ts';
import type { SteadyState } from '../../protocol/spec/workloads/kind.ts';
import { lineFor, WORKLOADS } from '../../protocol/spec/workloads/table.ts';
import { mean } from '../../util/statistics.ts';
import { meanPerStep, type Reading, readingsOfRun } from '../readings.ts';
import { formatNumber } from '../wording/format.ts';
import { THRESHOLDS } from './grading.ts';

/** With fewer, a third is too short to tell a drift from noise. */
const LEAST_SAMPLES = 9;
/** In standard errors. More than the usual two, as neighbouring seconds are not independent. */
const BEYOND_NOISE = 3.5;

type Sampled = Pick<Run, 'samples'>;

/** Each second's mean over the runs. They share their ramp-up, so a drift stays and noise shrinks. */
function pooledSeries(runs: Sampled[], name: string, { fromSec, toSec }: SteadyState): number[] {
  const readings = runs.flatMap((run) => readingsOfRun(run, name));
  // A sample describes the second before it.
  const isSteady = ({ atSec }: Reading): boolean => atSec > fromSec && atSec <= toSec;
  return meanPerStep(readings, 1)
    .filter(isSteady)
    .map(({ value }) => value);
}

/** The means of the first and the last third, if they differ by much, and by more than noise. */
function driftOf(series: number[]): [first: number, last: number] | undefined {
  if (series.length < LEAST_SAMPLES) return undefined;
  const third = Math.floor(series.length / 3);
  const [first, last] = [mean(series.slice(0, third)), mean(series.slice(-third))];
  // Steps between neighbours show the noise, and little of a drift (von Neumann, 1941).
  const squaredSteps = series.slice(1).map((value, at) => (value - (series[at] as number)) ** 2);
  const standardError = Math.sqrt(mean(squaredSteps) / third);
  const isLarge = Math.max(first, last) > THRESHOLDS.drift.degraded * Math.min(first, last);
  return isLarge && Math.abs(last - first) > BEYOND_NOISE * standardError
    ? [first, last]
    : undefined;
}

function steadyStateOf({ workload, events = [] }: StoredRunSpec): SteadyState | undefined {
  const kind = lineFor(WORKLOADS, workload);
  // An event is there to change things.
  if (!kind?.steadyState || events.length > 0) return undefined;
  const { success, data } = kind.schema.safeParse(workload);
  return success ? kind.steadyState(data) : undefined;
}

/** Why a point's steady state was not steady, if so. */
export function doubtsOnSteadiness(spec: StoredRunSpec, runs: Sampled[]): string[] {
  const steady = steadyStateOf(spec);
  if (!steady) return [];
  const drifts = steady.series.flatMap(({ name, label, unit }) => {
    const drift = driftOf(pooledSeries(runs, name, steady));
    if (!drift) return [];
    const [first, last] = drift.map((value) => `${formatNumber(value)} ${unit}`);
    const verb = drift[1] > drift[0] ? 'rose' : 'fell';
    return [`the ${label} ${verb} from ${first} in its first third to ${last} in its last`];
  });
  if (drifts.length === 0) return [];
  return [`Steady state was not steady: ${drifts.join(', and ')}. ${steady.remedy}`];
}
