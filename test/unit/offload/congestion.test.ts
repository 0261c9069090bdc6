import { expect, it } from 'vitest';
import { ALGORITHMS } from '../../../agents/dom0/offload/congestion/algorithms.ts';
import type { CongestionControl } from '../../../agents/dom0/offload/congestion/congestion-control.ts';

/** The window after each round trip of 100 ms in which all of it is acknowledged. */
function rounds(
  algorithm: CongestionControl,
  segments: number,
  threshold: number,
  count: number,
  rttMs = () => 100,
) {
  const window = { segments, threshold };
  return Array.from({ length: count }, (_, round) => {
    algorithm.onRoundTrip?.(window, rttMs(), 100);
    for (let acks = window.segments; acks > 0; acks--) algorithm.grow(window, 1, round * 100);
    return window.segments;
  });
}

it.each(Object.entries(ALGORITHMS))(
  '%s doubles in slow start and backs off at a loss',
  (_name, Algorithm) => {
    expect(rounds(new Algorithm(), 3, 1000, 3)).toEqual([6, 12, 24]);
    expect(
      new Algorithm().thresholdAfterLoss({ segments: 100, threshold: 1000 }),
    ).toBeLessThanOrEqual(70);
  },
);

it('Reno gains one segment a round trip', () => {
  expect(rounds(new ALGORITHMS.reno(), 10, 10, 3)).toEqual([11, 12, 13]);
});

it('CUBIC follows W(t) = 0.4 (t − K)³ + W_max', () => {
  const cubic = new ALGORITHMS.cubic();
  const threshold = cubic.thresholdAfterLoss({ segments: 1000, threshold: 1000 });
  const windows = rounds(cubic, threshold, threshold, 150);
  for (const sec of [2, 5, 9, 14]) {
    expect(Math.abs(windows[sec * 10]! - (0.4 * (sec - Math.cbrt(750)) ** 3 + 1000))).toBeLessThan(
      6,
    );
  }
});

it('CUBIC leaves slow start when the RTT rises', () => {
  expect(rounds(new ALGORITHMS.cubic(), 32, 1000, 2, () => 120)[1]).toBeLessThan(36);
});

it.each([
  [100, [21, 22]],
  [118, [20, 20]],
  [200, [19, 18]],
])('Vegas steers by the queue that an RTT of %d ms shows', (rttMs, windows) => {
  expect(rounds(new ALGORITHMS.vegas(), 20, 20, 2, () => rttMs)).toEqual(windows);
});
