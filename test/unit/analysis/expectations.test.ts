import { expect, it } from 'vitest';
import { junitXml } from '../../../analysis/junit.ts';
import { resultWith, took } from '../../support/results.ts';

it('does not call an expectation passed if its fault never came', async () => {
  const incidents = [{ atSec: 1, kind: 'fault' as const, text: 'no pause', missed: true }];
  const result = await resultWith({ expect: [{ metric: 'completionMs', below: 4 }] }, () => ({
    ...took(1),
    incidents,
  }));
  expect(result.summary![0]).toMatch(/^The expectation held: .*; but an event never happened\.$/);
  expect(junitXml(result)).toContain(
    '<skipped message="it was 1 ms, but an event never happened"/>',
  );
});

it('judges each statistic over all runs, and what was not measured as failed', async () => {
  const stats = ['min', 'median', 'mean', 'max'].map((stat) => ({
    metric: 'completionMs',
    stat,
    below: 4,
  }));
  const expected = [...stats, { metric: 'throughputMbps', above: 0 }];
  const result = await resultWith({ repetitions: 2, expect: expected }, (_, at) =>
    at ? took(3, 10) : took(1, 2),
  );
  expect(result.expectations!.map(({ value, held }) => [value, held])).toEqual([
    [1, true],
    [2.5, true],
    [4, false],
    [10, false],
    [null, false],
  ]);
  expect(result.summary![0]).toBe(
    '3 of 5 expectations failed: mean of completionMs below 4, which was 4 ms.',
  );
});
