import { expect, it, onTestFinished, vi } from 'vitest';
import { Watchdog } from '../../../util/watchdog.ts';

it('a watchdog barks once, and only after a whole silence', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const bark = vi.fn();
  const watchdog = new Watchdog(bark);
  for (const seconds of [60, 5, 5]) {
    watchdog.expectWithin(seconds);
    vi.advanceTimersByTime(seconds * 1000);
  }
  expect(bark).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1000);
  watchdog.expectWithin(1);
  vi.advanceTimersByTime(60_000);
  expect(bark.mock.calls).toEqual([[5]]);
});

it('a watchdog takes excuses for two minutes, and no longer', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const bark = vi.fn();
  new Watchdog(bark).expectWithin(5, () => true);
  vi.advanceTimersByTime(125_000);
  expect(bark).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1000);
  expect(bark.mock.calls).toEqual([[125]]);
});
