import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { gainOver } from '../../../analysis/gain.ts';
import type { Measure } from '../../../analysis/measure.ts';
import { roundsOf } from '../../../protocol/spec/repetitions.ts';
import { type Random, seededRandom } from '../../../util/random.ts';
import { studentBound } from '../../../util/student-t.ts';
import { measured, normal, times } from '../../support/results.ts';

const TRIALS = 2000;

const each = (...centres: number[]) => measured(centres.map((centre) => [centre]));
const gain = (baseline: Measure, other: Measure, rounds = roundsOf()) =>
  gainOver(baseline, other, rounds)!;

function shareOf(trials: number, happens: (random: Random) => boolean) {
  const random = seededRandom(1);
  return times(trials, () => happens(random)).filter(Boolean).length / trials;
}

it.each([
  [0.05, 1, 12.706],
  [0.05, 2, 4.303],
  [0.05, 5, 2.571],
  [0.01, 10, 3.169],
  [0.05, 1000, 1.962],
])("Student's t for a chance of %f and %i degrees of freedom is %f", (chance, freedom, bound) => {
  expect(studentBound(chance, freedom)).toBeCloseTo(bound, 3);
});

describe('95 % intervals', () => {
  /** Runs around 100 whose levels scatter by `between`, and whose values by `within`. */
  const runsOf = (random: Random, runs: number, between: number, within: number, factor = 1) =>
    times(runs, () => factor * 100 * Math.exp(between * normal(random))).map((level) =>
      times(9, () => level * Math.exp(within * normal(random))),
    );
  const cases: [string, number, (random: Random, runs: number) => [number, number]][] = [
    [
      'the median of runs that differ more than their values',
      100,
      (random, runs) => measured(runsOf(random, runs, 0.3, 0.01)).summary.ci95,
    ],
    [
      'the median of runs that differ by factors',
      100,
      (random, runs) => measured(runsOf(random, runs, 1, 1)).summary.ci95,
    ],
    [
      'the mean of exponential values',
      1,
      (random, runs) => {
        const values = times(runs, () => times(30, () => -Math.log(1 - random())));
        return measured(values, { centre: 'mean' }).summary.ci95;
      },
    ],
    [
      'a gain of 3',
      3,
      (random, runs) =>
        gain(measured(runsOf(random, runs, 0.3, 0.3, 3)), measured(runsOf(random, runs, 0.1, 0.3)))
          .ci95,
    ],
  ];

  it.each(cases)('cover %s, from two runs up', (_, truth, intervalFrom) => {
    const shares = [2, 3, 5, 10].map((runs) =>
      shareOf(TRIALS, (random) => {
        const [low, high] = intervalFrom(random, runs);
        return low <= truth && truth <= high;
      }),
    );
    expect(Math.min(...shares)).toBeGreaterThan(0.93);
    expect(Math.max(...shares)).toBeLessThan(0.97);
  });

  it('do not exist for one run, however well its values agree', () => {
    const [slow, quick] = [966, 482].map((ms) => measured([times(100, (at) => ms + at / 100)]));
    expect(slow!.summary).toMatchObject({ resampled: { unit: 'runs', count: 1 } });
    expect(slow!.summary.ci95).toEqual([slow!.summary.median, slow!.summary.median]);
    expect(gain(slow!, quick!)).toMatchObject({ runs: 1, distinguishable: false, settled: false });
  });

  it('stay near the runs when two are far apart', () => {
    expect(each(1.6, 30).summary.ci95).toEqual([0.16, 300]);
    expect(gain(each(15, 30), each(1, 1))).toMatchObject({ distinguishable: false });
  });

  it('hold their figure, and never reach outside what the metric can be', () => {
    const runs = (min: number, max: number) =>
      fc.array(fc.array(fc.double({ min, max, noNaN: true }), { minLength: 1 }), { minLength: 1 });
    const ranges = [
      [0, 1e9, undefined],
      [-1e9, 0, undefined],
      [2, 100, { min: 2, max: 100 }],
      [-5, 5, { min: -5, max: 5 }],
    ] as const;
    for (const [min, max, range] of ranges) {
      const property = fc.property(runs(min, max), (values) => {
        const { median, ci95 } = measured(values, { range }).summary;
        const ends = [range || min === 0 ? min : -1e12, range || max === 0 ? max : 1e12];
        const ordered = [ends[0]!, ci95[0], median, ci95[1], ends[1]!];
        return ordered.every((value, at) => at === 0 || value >= ordered[at - 1]!);
      });
      fc.assert(property, { seed: 1, numRuns: 200 });
    }
  });
});

describe('a gain', () => {
  it.each([
    ['lower', 2],
    ['higher', 0.5],
  ] as const)('is above 1 when better, where %s is better', (better, ratio) => {
    const [baseline, other] = [20, 10].map((ms) =>
      measured([[ms * 0.99], [ms], [ms * 1.01]], { better }),
    );
    expect(gain(baseline!, other!)).toMatchObject({ ratio, distinguishable: true, runs: 3 });
  });

  it('is the paired t interval on logarithms', () => {
    // The ratios 2, 4 and 8 have a mean logarithm of ln 4, and a deviation of ln 2.
    const { ci95 } = gain(each(20, 40, 80), each(10, 10, 10));
    const factor = 2 ** (4.3027 / Math.sqrt(3));
    expect(ci95).toEqual([expect.closeTo(4 / factor, 3), expect.closeTo(4 * factor, 2)]);
  });

  it('shows through what a seed does to both points, also when runs are missing', () => {
    const levels = [100, 300, 150, 800, 50, 420];
    const [baseline, other] = [1.05, 1].map((factor) => each(...levels.map((ms) => ms * factor)));
    other!.centres.delete(1);
    const { runs, ci95 } = gain(baseline!, other!);
    expect(runs).toBe(5);
    expect(ci95).toEqual([expect.closeTo(1.05), expect.closeTo(1.05)]);
  });

  it.each([2, 3])('is rarely false for %i runs of a metric in whole numbers', (runs) => {
    const share = shareOf(TRIALS, (random) => {
      const coarse = () => each(...times(runs, () => Math.round(30.5 + 0.6 * normal(random))));
      return gain(coarse(), coarse()).distinguishable;
    });
    expect(share).toBeLessThan(0.05);
  });

  it('does not exist over zero', () => {
    expect(gain(each(0, 0), each(1, 2))).toBeUndefined();
    expect(gain(each(1, 2, 3), each(0, 2, 3))).toBeUndefined();
  });

  it('is settled once it leaves out 1 or any effect worth having, and is as precise as asked', () => {
    const flat = each(100, 100, 100);
    expect(gain(each(300, 400, 350), flat).settled).toBe(true);
    expect(gain(each(99, 100, 101), flat)).toMatchObject({ settled: true, distinguishable: false });
    expect(gain(each(90, 100, 110), flat).settled).toBe(false);
    const precise = { ...roundsOf(3), within: 0.05 };
    expect(gain(each(300, 400, 350), flat, precise).settled).toBe(false);
    expect(gain(each(349, 351, 350), flat, precise).settled).toBe(true);
  });

  it('names about as many runs as settle it', () => {
    const swings = (runs: number) => each(...times(runs, (run) => 100 * (run % 2 ? 1.1 : 1 / 1.1)));
    const flat = (runs: number) => each(...times(runs, () => 100));
    const { runsNeeded } = gain(swings(6), flat(6));
    expect(gain(swings(2 * runsNeeded!), flat(2 * runsNeeded!)).settled).toBe(true);
    expect(gain(swings(runsNeeded! >> 1), flat(runsNeeded! >> 1)).settled).toBe(false);
    const slight = each(...times(10, (run) => 102.4 * (run % 2 ? 1.06 : 1 / 1.06)));
    expect(gain(slight, flat(10)).runsNeeded).toBeGreaterThan(20);
  });
});

describe('looking after every round', () => {
  function everFalse(random: Random, atMost: number, rounds = roundsOf({ atMost })) {
    const [baseline, other] = times(2, () => times(atMost, () => Math.exp(0.3 * normal(random))));
    return times(atMost - 2, (look) => look + 3).some((runs) => {
      const [first, second] = [baseline!, other!].map((all) => each(...all.slice(0, runs)));
      return gain(first!, second!, rounds).distinguishable;
    });
  }

  it.each([5, 20])('finds no more false gains than one look, in up to %i rounds', (atMost) => {
    const share = shareOf(TRIALS, (random) => everFalse(random, atMost));
    expect(share).toBeLessThanOrEqual(0.05);
  });

  it('would find several times as many with plain intervals', () => {
    const share = shareOf(TRIALS / 5, (random) => everFalse(random, 20, roundsOf(20)));
    expect(share).toBeGreaterThan(0.15);
  });
});
