import fc from 'fast-check';
import { expect, it } from 'vitest';
import { standingOf, withTry } from '../../../analysis/breaking-point.ts';
import { parseRange, written } from '../../../protocol/spec/reading/spec-range.ts';
import { seededRandom } from '../../../util/random.ts';
import { times } from '../../support/results.ts';

function search(range, holdsAt: (value: number) => boolean, mostTries = 30) {
  let tallies = [];
  for (let tries = 0; ; tries++) {
    const standing = standingOf(tallies, { isWhole: false, within: 0.1, ...range });
    if (standing.next === undefined || tries === mostTries) return { ...standing, tries };
    tallies = withTry(tallies, standing.next, holdsAt(standing.next));
  }
}

it('brackets any clear change closely, in either direction, and tries both ends three times', () => {
  const cases = [fc.integer({ min: 2, max: 9999 }), fc.boolean(), fc.boolean()] as const;
  fc.assert(
    fc.property(...cases, (edge, holdsBelow, isWhole) => {
      const found = search(
        { low: 1, high: 10_000, isWhole },
        (value) => value < edge === holdsBelow,
      );
      const [below, above] = holdsBelow
        ? [found.holds!, found.fails!]
        : [found.fails!, found.holds!];
      expect([below.value < edge, above.value >= edge]).toEqual([true, true]);
      expect(above.value - below.value).toBeLessThanOrEqual(
        Math.max(Number(isWhole), 0.1 * above.value),
      );
      expect(found).toMatchObject({
        isNoisy: false,
        next: undefined,
        holds: { held: 3 },
        fails: { failed: 3 },
      });
      expect(found.tries).toBeLessThanOrEqual(14);
    }),
    { seed: 1 },
  );
});

it('spans the values at which a noisy outcome varies', () => {
  const found = times(200, (seed) => {
    const random = seededRandom(seed);
    return search({ low: 200, high: 4000 }, (value) => value < 1000 + 1000 * random());
  });
  const share = (isSo) => found.filter(isSo).length / found.length;
  expect(share(({ holds, fails }) => holds.value < 1500 && fails.value > 1500)).toBeGreaterThan(
    0.8,
  );
  expect(share(({ holds, fails }) => holds.value > 800 && fails.value < 2700)).toBeGreaterThan(
    0.95,
  );
  expect(share(({ isNoisy }) => isNoisy)).toBeGreaterThan(0.85);
  expect(share(({ next }) => next === undefined)).toBeGreaterThan(0.8);
});

it('ends without a breaking point, with one at zero, and with a dip in the middle', () => {
  const range = { low: 0, high: 100 };
  expect(search(range, () => true)).toMatchObject({
    holds: { value: 100 },
    fails: undefined,
    tries: 7,
  });
  expect(search(range, () => false)).toMatchObject({
    holds: undefined,
    fails: { value: 0 },
    tries: 7,
  });
  expect(search(range, (value) => value === 0)).toMatchObject({
    holds: { value: 0 },
    next: undefined,
  });
  expect(search(range, (value) => Math.abs(value - 50) > 5)).toMatchObject({
    isNoisy: true,
    fails: undefined,
  });
});

it.each([
  ['events.0.for=200ms..4s', ['200ms', '4000ms'], false],
  ['link.loss = 0 .. 2.5 %', ['0%', '2.5%'], false],
  ['link.rate=1Mbit..1Gbit', ['1Mbit', '1000Mbit'], false],
  ['hosts.a.neighbours.count=0..8', [0, 8], true],
  ['vflood.alpha=1..4', [1, 4], false],
  ['workload.steps.0.run.2=1..64', ['1', '64'], true],
])('reads the range %s', (typed, ends, isWhole) => {
  const range = parseRange(typed);
  expect([[range.low, range.high].map((end) => written(range, end)), range.isWhole]).toEqual([
    ends,
    isWhole,
  ]);
});

it.each(['a=1s..1000ms', 'a=5', 'a=1s..2MB', 'a=1..2s', '1..2'])('refuses the range %s', (typed) =>
  expect(() => parseRange(typed)).toThrow(RangeError),
);
