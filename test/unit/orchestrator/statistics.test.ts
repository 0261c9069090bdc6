import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bootstrap } from '../../../analysis/bootstrap.ts';
import { gainOver, measure } from '../../../analysis/measure.ts';
import type { Observations } from '../../../protocol/result/evidence.ts';
import { type Random, seededRandom } from '../../../util/random.ts';
import { quantile } from '../../../util/statistics.ts';

const TRIALS = 300;

const normal = (random: Random) =>
  Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
const times = <T>(length: number, draw: () => T) => Array.from({ length }, draw);
const logNormal = (random: Random, length: number) =>
  times(length, () => 100 * Math.exp(normal(random)));

/** Has mean 100, and each value keeps four fifths of the last one's distance from it. */
function drifting(random: Random, length: number) {
  let distance = normal(random) / 0.6;
  return times(length, () => {
    distance = 0.8 * distance + normal(random);
    return 100 + 5 * distance;
  });
}

function measured(runs: number[][], traits: Partial<Observations> = {}, point = 0) {
  return measure(
    runs.map((values, seed) => [seed, { values, better: 'lower', ...traits }]),
    point,
  );
}

function coverage(truth: number, intervalFrom: (random: Random) => [number, number]) {
  const random = seededRandom(1);
  return (
    times(TRIALS, () => intervalFrom(random)).filter(([low, high]) => low <= truth && truth <= high)
      .length / TRIALS
  );
}

const SERIES = { correlated: true, centre: 'mean' } as const;

describe('95 % intervals', () => {
  const runsThatDiffer = (random: Random, runs: number) =>
    times(runs, () => 5 * normal(random)).map((offset) =>
      times(10, () => 100 + offset + normal(random)),
    );

  it.each<[string, number, (random: Random) => [number, number]]>([
    [
      'the median of 30 log-normal values',
      100,
      (random) => measured([logNormal(random, 30)]).summary.ci95,
    ],
    [
      'the median of 8 log-normal values',
      100,
      (random) => measured([logNormal(random, 8)]).summary.ci95,
    ],
    [
      'the mean of 30 exponential values',
      1,
      (random) =>
        measured([times(30, () => -Math.log(1 - random()))], { centre: 'mean' }).summary.ci95,
    ],
    [
      'the mean of a correlated series',
      100,
      (random) => measured([drifting(random, 300)], SERIES).summary.ci95,
    ],
    [
      'the mean of 5 runs that differ',
      100,
      (random) => measured(runsThatDiffer(random, 5), SERIES).summary.ci95,
    ],
    [
      'the median of 6 runs that differ',
      100,
      (random) => measured(runsThatDiffer(random, 6)).summary.ci95,
    ],
    [
      'a gain of 3 in medians',
      3,
      (random) =>
        gainOver(
          measured([logNormal(random, 30).map((ms) => 3 * ms)]),
          measured([logNormal(random, 30)], {}, 1),
        )!.ci95,
    ],
    [
      'no gain between two correlated series',
      1,
      (random) =>
        gainOver(
          measured([drifting(random, 300)], SERIES),
          measured([drifting(random, 300)], SERIES, 1),
        )!.ci95,
    ],
    [
      'a gain of 1.1 between two series that share most of their swings',
      1.1,
      (random) => {
        const shared = drifting(random, 300);
        const own = () => drifting(random, 300).map((value, at) => 0.2 * value + shared[at]!);
        return gainOver(
          measured([own().map((ms) => 1.1 * ms)], SERIES),
          measured([own()], SERIES, 1),
        )!.ci95;
      },
    ],
  ])('cover %s', (_, truth, intervalFrom) => {
    const share = coverage(truth, intervalFrom);
    expect(share).toBeGreaterThan(0.9);
    expect(share).toBeLessThan(0.995);
  });

  it('would not cover a correlated series if its values counted as independent', () => {
    const interval = (random: Random) =>
      measured([drifting(random, 50)], { centre: 'mean' }).summary.ci95;
    expect(coverage(100, interval)).toBeLessThan(0.7);
  });
});

describe('the bootstrap', () => {
  it('finds the median that sorting each resample would', () => {
    const units = fc.array(fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 1 }), {
      minLength: 1,
    });
    const property = fc.property(units, (groups) => {
      const random = seededRandom(7);
      const { replicates } = bootstrap(groups, 'median', 7);
      for (const replicate of replicates.subarray(0, 20)) {
        const resample = groups.flatMap(() => groups[Math.floor(random() * groups.length)]!);
        expect(replicate).toBeCloseTo(quantile(Float64Array.from(resample).sort(), 0.5));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });
});

describe('a gain', () => {
  it('is above 1 when better, whichever way the metric points', () => {
    for (const [better, ratio] of [
      ['lower', 2],
      ['higher', 0.5],
    ] as const) {
      const gain = gainOver(
        measured([[19, 20, 21]], { better }),
        measured([[9, 10, 11]], { better }, 1),
      );
      expect(gain).toMatchObject({ ratio, distinguishable: true });
    }
  });

  it('is not told from none by overlapping values, nor by too few', () => {
    expect(
      gainOver(measured([[9, 11, 12, 14]]), measured([[8, 10, 12, 15]], {}, 1))!.distinguishable,
    ).toBe(false);
    expect(gainOver(measured([[20, 20]]), measured([[10, 10]], {}, 1))).toMatchObject({
      distinguishable: false,
    });
  });

  it('shows through differences between runs that both points share', () => {
    const levels = [100, 300, 150, 800, 50, 420];
    const runsAt = (factor: number) => levels.map((level) => [level * factor]);
    const gain = gainOver(measured(runsAt(1.05)), measured(runsAt(1), {}, 1))!;
    expect(gain.distinguishable).toBe(true);
    expect(gain.ci95[1]).toBeCloseTo(1.05);
  });

  it('does not exist over zero', () => {
    expect(gainOver(measured([[0, 0, 0]]), measured([[1, 2, 3]], {}, 1))).toBeUndefined();
    expect(gainOver(measured([[1, 2, 3]]), measured([[0, 2, 3]], {}, 1))).toBeUndefined();
  });
});
