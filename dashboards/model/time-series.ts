import { shownRuns } from '../../analysis/wording/metrics.ts';
import type { Incident, Sample } from '../../protocol/result/evidence.ts';
import type { Point } from '../../protocol/result/result.ts';
import { mean } from '../../util/statistics.ts';

export interface Reading {
  atSec: number;
  value: number;
}

/** One value of the samples of a point's runs, from one guest or from all. */
export function readings(point: Point, key: string, guest?: string): Reading[] {
  const wanted = (sample: Sample): boolean =>
    key in sample.values && (guest === undefined || sample.guest === guest);
  return shownRuns(point)
    .flatMap((run) => run.samples.filter(wanted))
    .map(({ atSec, values }) => ({ atSec, value: values[key] ?? Number.NaN }));
}

/** The mean of each step of time. It merges repetitions and bounds what a long run draws. */
export function meanPerStep(all: Reading[], stepSec: number): Reading[] {
  const steps = new Map<number, number[]>();
  for (const { atSec, value } of all) {
    const step = Math.round(atSec / stepSec);
    if (!steps.get(step)?.push(value)) steps.set(step, [value]);
  }
  return [...steps]
    .sort(([a], [b]) => a - b)
    .map(([step, values]) => ({ atSec: step * stepSec, value: mean(values) }));
}

/** Each step averaged with `reach` steps on either side. */
export function runningMean(steps: Reading[], reach: number): Reading[] {
  const values = steps.map(({ value }) => value);
  return steps.map(({ atSec }, at) => ({
    atSec,
    value: mean(values.slice(Math.max(0, at - reach), at + reach + 1)),
  }));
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
