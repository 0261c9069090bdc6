import {
  meanPerStep,
  type Reading,
  readingsOfRun,
  type Spread,
  spreadPerStep,
} from '../../analysis/readings.ts';
import { shownRuns } from '../../analysis/wording/metrics.ts';
import type { Incident } from '../../protocol/result/evidence.ts';
import type { Point } from '../../protocol/result/result.ts';
import { mean } from '../../util/statistics.ts';
import type { Look } from './series.ts';

/** A run's planned course: its steady state lies between a ramp-up and a ramp-down. */
export interface Phases {
  steadyFromSec: number;
  steadyToSec: number;
  endSec: number;
}

/** A series over time. */
export interface Line extends Look {
  runs: Reading[][];
  /** A run under way, where it is kept apart from the runs behind `level`. */
  live?: Reading[];
  phases?: Phases;
  /** The figure that the result gives for steady state. */
  level?: number;
  /** Its level is also drawn behind the other lines. */
  isReference?: boolean;
}

export function readings(point: Point, key: string, guest?: string): Reading[] {
  return shownRuns(point).flatMap((run) => readingsOfRun(run, key, guest));
}

/** A sample tells of the second before it, so the one at a phase's end belongs to that phase. */
export function byPhase(steps: Reading[], phases?: Phases): Reading[][] {
  if (!phases) return [steps];
  const { steadyFromSec, steadyToSec } = phases;
  return [
    steps.filter(({ atSec }) => atSec <= steadyFromSec),
    steps.filter(({ atSec }) => atSec > steadyFromSec && atSec <= steadyToSec),
    steps.filter(({ atSec }) => atSec > steadyToSec),
  ];
}

/** Each step averaged with `reach` on either side. Mirroring the ends keeps the whole's mean. */
function runningMean(steps: Reading[], reach: number): Reading[] {
  const own = steps.map(({ value }) => value);
  const side = Math.min(reach, own.length);
  const values = [...own.slice(0, side).reverse(), ...own, ...own.toReversed().slice(0, side)];
  return steps.map(({ atSec }, at) => ({
    atSec,
    value: mean(values.slice(at, at + 2 * side + 1)),
  }));
}

/** Each step averaged with those before it, so that later steps never change it. */
export function trailingMean(steps: Reading[], count: number): Reading[] {
  return steps.map(({ atSec }, at) => ({
    atSec,
    value: mean(steps.slice(Math.max(0, at + 1 - count), at + 1).map(({ value }) => value)),
  }));
}

/** Runs as one smoothed curve. Phases are smoothed apart, so no ramp leaks into steady state. */
export function curveOf(
  runs: Reading[][],
  { stepSec, smoothSec, phases }: { stepSec: number; smoothSec: number; phases?: Phases },
): Spread[] {
  const reach = Math.floor(smoothSec / stepSec / 2);
  const smoothed = runs.flatMap((run) => {
    const steps = meanPerStep(run, stepSec);
    return byPhase(steps, phases).flatMap((part) => runningMean(part, reach));
  });
  return spreadPerStep(smoothed, stepSec);
}

/** At most `limit` items, evenly spread. */
export function thinned<T>(items: T[], limit: number): T[] {
  const stride = Math.ceil(items.length / limit);
  return items.filter((_, index) => index % stride === 0);
}

const SAME_INCIDENT_SEC = 1;

/** Several points' incidents in time order. Timed events, which every run repeats, come once. */
export function incidentsOf(points: Point[]): Incident[] {
  const all = points.flatMap((point) => shownRuns(point).flatMap((run) => run.incidents));
  const lastToldSec = new Map<string, number>();
  return all
    .sort((a, b) => a.atSec - b.atSec)
    .filter(({ atSec, text }) => {
      if (atSec - (lastToldSec.get(text) ?? Number.NEGATIVE_INFINITY) < SAME_INCIDENT_SEC)
        return false;
      lastToldSec.set(text, atSec);
      return true;
    });
}
