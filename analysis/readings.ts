import type { Run } from '../protocol/result/result.ts';
import { mean } from '../util/statistics.ts';

/* A sampled value over time, for the verdict and the charts alike. */

export interface Reading {
  atSec: number;
  value: number;
}

/** The mean of several runs at one time, and the lowest and the highest of them. */
export interface Spread extends Reading {
  low: number;
  high: number;
}

/** One value of a run's samples, from one guest or from all. */
export function readingsOfRun(
  { samples }: Pick<Run, 'samples'>,
  key: string,
  guest?: string,
): Reading[] {
  return samples
    .filter((sample) => key in sample.values && (guest === undefined || sample.guest === guest))
    .map(({ atSec, values }) => ({ atSec, value: values[key] ?? Number.NaN }));
}

export function spreadPerStep(all: Reading[], stepSec: number): Spread[] {
  const steps = new Map<number, number[]>();
  for (const { atSec, value } of all) {
    const step = Math.round(atSec / stepSec);
    if (!steps.get(step)?.push(value)) steps.set(step, [value]);
  }
  return [...steps]
    .sort(([a], [b]) => a - b)
    .map(([step, values]) => ({
      atSec: step * stepSec,
      value: mean(values),
      low: Math.min(...values),
      high: Math.max(...values),
    }));
}

/** The mean of each step of time. It bounds what a long run draws. */
export function meanPerStep(all: Reading[], stepSec: number): Reading[] {
  return spreadPerStep(all, stepSec).map(({ atSec, value }) => ({ atSec, value }));
}
