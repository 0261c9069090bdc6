import type { Gain, Point, Result } from '../protocol/result/result.ts';
import { isUnshared } from '../protocol/spec/comparisons.ts';
import { roundsOf } from '../protocol/spec/repetitions.ts';
import { withLaterDefaults, withParams } from '../protocol/spec/resolve-spec.ts';
import { pathsOf } from '../protocol/spec/sweep-key.ts';
import { valuesAtPath } from '../util/dotted-path.ts';
import { ratioOf } from './gain.ts';
import { measure } from './measure.ts';
import { type Difference, differences } from './spec-diff.ts';
import { withOutlines } from './wording/attachments.ts';
import { pointLabel } from './wording/labels.ts';
import { isLeftOut } from './wording/metrics.ts';

export interface Pair {
  label: string;
  a?: Point;
  b?: Point;
}

/** Fields that say how much is measured, or what it is called, and not what is measured. */
const BESIDE_THE_POINT = /^(name|description|seed|repetitions|timeout|unshared)(\.|$)/;

/** A result's spec, in the form in which it is compared with another's. */
export function comparable({ spec }: Result): Result['spec'] {
  return withLaterDefaults(withOutlines(spec));
}

/** Every setting in which two points differ, whether it is swept or not. */
export function differencesOfPair(a: Result, b: Result, pair: Pair): Difference[] {
  if (!pair.a || !pair.b) return [];
  const [specA, specB] = [comparable(a), comparable(b)];
  const all = differences(withParams(specA, pair.a.params), withParams(specB, pair.b.params));
  const [ofA = {}, ofB = {}] = [specA.attachments, specB.attachments];
  // A file that only one of them has shows in the field that names it.
  const files = differences(ofA, ofB, ['attachments']).filter(({ left, right }) => left && right);
  return [...all.filter(({ path }) => !BESIDE_THE_POINT.test(path)), ...files];
}

/**
 * Lines up two experiments' points. A pair agrees on every field that both sweep. Where only one
 * sweeps a field, the pair is its point that is most like the other's; the rest stand alone.
 */
export function pairPoints(a: Result, b: Result): Pair[] {
  const [ofA = [], ofB = []] = [a, b].map(({ spec }) => Object.keys(spec.sweep).flatMap(pathsOf));
  const paths = [...new Set([...ofA, ...ofB])];
  const mustAgree = paths.map((path) => ofA.includes(path) && ofB.includes(path));
  const [left = [], right = []] = [a, b].map(({ spec, points }) =>
    points.map((point) => {
      const settings = withParams(spec, point.params);
      const values = paths.map((path) => JSON.stringify(valuesAtPath(settings, path)));
      return { point, values, label: pointLabel(spec, point) };
    }),
  );
  const distances = left.map((one) =>
    right.map((other) => {
      const unlike = mustAgree.filter((_, at) => one.values[at] !== other.values[at]);
      const isApart = unlike.includes(true) || isUnshared(one.point) !== isUnshared(other.point);
      return isApart ? Number.POSITIVE_INFINITY : unlike.length;
    }),
  );
  const nearestToB = right.map((_, at) => Math.min(...distances.map((row) => row[at] as number)));
  const pairs = left.flatMap(({ point, label }, index): Pair[] => {
    const row = distances[index] ?? [];
    const nearest = Math.min(paths.length, ...row);
    const partners = right.filter((_, at) => row[at] === nearest && nearestToB[at] === nearest);
    if (partners.length === 0) return [{ label, a: point }];
    return partners.map((other) => ({
      label: other.label === label ? label : `${label} | ${other.label}`,
      a: point,
      b: other.point,
    }));
  });
  const paired = new Set(pairs.map((pair) => pair.b));
  const alone = right.filter(({ point }) => !paired.has(point));
  return [...pairs, ...alone.map(({ label, point }) => ({ label, b: point }))];
}

/** B ÷ A, from the runs themselves. Undefined if a side has no valid run, or one at zero. */
export function ratioOfPair({ a, b }: Pick<Pair, 'a' | 'b'>, metric: string): Gain | undefined {
  // A comparison is one look, however either experiment came by its runs.
  const rounds = roundsOf();
  const [below, above] = [a, b].map((point) => {
    const valid = point?.runs.filter((run) => run.state === 'completed' && !isLeftOut(run));
    return measure(valid ?? [], metric, rounds);
  });
  return above && below && ratioOf(above, below, rounds);
}
