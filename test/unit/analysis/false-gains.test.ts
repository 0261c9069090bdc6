import { expect, it } from 'vitest';
import { gainOver } from '../../../analysis/gain.ts';
import { roundsOf } from '../../../protocol/spec/repetitions.ts';
import { resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import type { RunSpec } from '../../../protocol/spec/spec.ts';
import { measured, times } from '../../support/results.ts';
import { crowdedHosts, transfer } from '../../support/specs.ts';
import { turnsOf } from '../../support/virtual-schedule.ts';

/* The benchmark `false-gains` under virtual time: dom0's schedules, and exchanges that wait for them. */

const COMPARISONS_PER_CELL = 5;
const RUN_MS = 8000;
const WIRE_MS = 0.2;

/** When an answer is back: at each crowded host it waits for a turn, and leaves as that ends. */
type RoundTrip = (sentMs: number) => number;

function roundTripIn(spec: RunSpec, seed: number): RoundTrip {
  const hosts = Object.keys(spec.hosts).map((name) => turnsOf(spec, name, seed, RUN_MS));
  return (sentMs) =>
    hosts.reduce(
      (atMs, turns) => (turns.find(({ startMs }) => startMs >= atMs)?.endMs ?? atMs) + WIRE_MS,
      sentMs,
    );
}

function transfers(roundTrip: RoundTrip) {
  let nowMs = 0;
  return times(5, () => {
    const startMs = nowMs;
    for (let round = 0; round < 5; round++) nowMs = roundTrip(nowMs);
    return nowMs - startMs;
  });
}

function pings(roundTrip: RoundTrip) {
  return times(20, (ping) => roundTrip(ping * 100) - ping * 100);
}

it('calls at most 8 % of the differences between seeds distinguishable, and none from one run', () => {
  let seed = 0;
  const cells = ['turns', 'credit'].flatMap((scheduler) =>
    [1, 2].flatMap((crowded) => {
      const hosts = crowdedHosts(scheduler, crowded);
      const spec = resolveSpec({ hosts, workload: transfer('1KB', 1) });
      return [transfers, pings].flatMap((play) =>
        [1, 2, 3, 5].map((runs) => ({ spec, play, runs })),
      );
    }),
  );
  const gains = cells.flatMap(({ spec, play, runs }) => {
    const point = () => measured(times(runs, () => play(roundTripIn(spec, ++seed))));
    return times(COMPARISONS_PER_CELL, () => gainOver(point(), point(), roundsOf(runs))!);
  });
  const shareOf = (some: typeof gains) =>
    some.filter(({ distinguishable }) => distinguishable).length / some.length;
  expect(shareOf(gains.filter(({ runs }) => runs === 1))).toBe(0);
  expect(shareOf(gains.filter(({ runs }) => runs! > 1))).toBeLessThanOrEqual(0.08);
});
