import { meanPerStep, type Reading, readingsOfRun } from '../../../analysis/readings.ts';
import { centreOf, shownRuns } from '../../../analysis/wording/metrics.ts';
import { LIMITS } from '../../../protocol/limits.ts';
import type { Point, Run } from '../../../protocol/result/result.ts';
import type { StoredSpec } from '../../../protocol/result/stored-spec.ts';
import { isUnshared } from '../../../protocol/spec/comparisons.ts';
import { duration } from '../../../protocol/spec/fields.ts';
import { withParams } from '../../../protocol/spec/resolve-spec.ts';
import { toMs } from '../../../protocol/spec/units.ts';
import { mean } from '../../../util/statistics.ts';
import type { Series } from '../series.ts';
import { byPhase, type Line, type Phases, trailingMean } from '../time-series.ts';

/** The rate of a run under way is the mean of this many seconds, or of all in its phase. */
export const LIVE_MEAN_SEC = 5;

/** NaN for a time that was not stored, or not in a form that today's units read. */
function storedSec(time: unknown): number {
  const { data } = duration('0s', LIMITS.runDuration).safeParse(time);
  return data === undefined ? Number.NaN : toMs(data) / 1000;
}

export function phasesOf(spec: StoredSpec, point: Point): Phases | undefined {
  const { rampUp, steady, rampDown } = withParams(spec, point.params).workload;
  const steadyFromSec = storedSec(rampUp);
  const steadyToSec = steadyFromSec + storedSec(steady);
  const endSec = steadyToSec + storedSec(rampDown);
  return Number.isNaN(endSec) ? undefined : { steadyFromSec, steadyToSec, endSec };
}

/** A spec from before `counting` has none, and followed Faban. */
export function countsLikeFaban(spec: StoredSpec, point: Point): boolean {
  return withParams(spec, point.params).workload.counting !== 'ends';
}

function sampledRates(run: Run): Reading[] {
  return meanPerStep(readingsOfRun(run, 'opsPerSec'), 1);
}

/**
 * Samples count every operation that ends, but Faban's rule only those that also began in steady
 * state. This is a finished run's result over its samples' mean: about 1 under `counting: ends`.
 */
function countedShare(run: Run, phases: Phases | undefined): number | undefined {
  const counted = run.observations.opsPerSec?.values;
  if (!counted || !phases) return undefined;
  const [, steady = []] = byPhase(sampledRates(run), phases);
  const share = mean(counted) / mean(steady.map(({ value }) => value));
  return Number.isFinite(share) ? share : undefined;
}

function countedRates(run: Run, share = 1): Reading[] {
  return sampledRates(run).map(({ atSec, value }) => ({ atSec, value: value * share }));
}

function finishedRuns(point: Point): Run[] {
  return shownRuns(point).filter(({ state }) => state === 'completed');
}

/** Its own share is not known until it ends, so it borrows that of its point's finished runs. */
export function liveRates(spec: StoredSpec, point: Point, run: Run): Reading[] {
  const phases = phasesOf(spec, point);
  const earlier = countsLikeFaban(spec, point) ? finishedRuns(point) : [];
  const shares = earlier.flatMap((each) => countedShare(each, phases) ?? []);
  const rates = countedRates(run, shares.length > 0 ? mean(shares) : 1);
  return byPhase(rates, phases).flatMap((part) => trailingMean(part, LIVE_MEAN_SEC));
}

/** A series' ops/s over time. The mean of its runs over steady state is its tile's figure. */
export function rateLine(spec: StoredSpec, { point, ...look }: Series): Line {
  const phases = phasesOf(spec, point);
  const running = point.runs.find(({ state }) => state === 'running');
  const summary = point.metrics.opsPerSec;
  return {
    ...look,
    phases,
    runs: finishedRuns(point).map((run) => countedRates(run, countedShare(run, phases))),
    live: running && liveRates(spec, point, running),
    level: summary && centreOf(summary),
    isReference: isUnshared(point),
  };
}
