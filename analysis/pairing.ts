import type { Observations } from '../protocol/result/evidence.ts';
import type { Gain, Point, Result } from '../protocol/result/result.ts';
import { type Estimate, ratioOf } from './bootstrap.ts';
import { measure } from './measure.ts';
import { pointLabel } from './wording/labels.ts';
import { isLeftOut } from './wording/metrics.ts';

export interface Pair {
  label: string;
  a?: Point;
  b?: Point;
}

/**
 * Lines up two experiments' points: each of A with those of B that agree with it on every field
 * that both sweep. Where only one of them sweeps a field, its points stand beside the other's
 * single setting.
 */
export function pairPoints(a: Result, b: Result): Pair[] {
  const shared = Object.keys(a.spec.sweep).filter((field) => Object.hasOwn(b.spec.sweep, field));
  const keyOf = ({ params }: Point): string => JSON.stringify(shared.map((field) => params[field]));
  const pairs = a.points.flatMap((left): Pair[] => {
    const label = pointLabel(a.spec, left);
    const partners = b.points.filter((right) => keyOf(right) === keyOf(left));
    return partners.length === 0
      ? [{ label, a: left }]
      : partners.map((right) => {
          const other = pointLabel(b.spec, right);
          return { label: other === label ? label : `${label} | ${other}`, a: left, b: right };
        });
  });
  const keysOfA = new Set(a.points.map(keyOf));
  const unpaired = b.points.filter((point) => !keysOfA.has(keyOf(point)));
  return [...pairs, ...unpaired.map((point) => ({ label: pointLabel(b.spec, point), b: point }))];
}

function estimateAt(point: Point | undefined, metric: string, side: number): Estimate | undefined {
  const runs = (point?.runs ?? []).flatMap((run): [number, Observations][] => {
    const observations = run.observations[metric];
    return run.state === 'completed' && !isLeftOut(run) && observations?.values.length
      ? [[run.seed, observations]]
      : [];
  });
  return runs.length > 0 ? measure(runs, side).estimate : undefined;
}

/** B ÷ A, with its interval. Undefined if a side has no valid run, or may well be zero. */
export function ratioOfPair({ a, b }: Pair, metric: string): Gain | undefined {
  const [below, above] = [a, b].map((point, side) => estimateAt(point, metric, side));
  return above && below && ratioOf(above, below);
}
