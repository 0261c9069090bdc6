import { describe, expect, it } from 'vitest';
import { planHost } from '../../../agents/dom0/plan.ts';
import { resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { mean } from '../../../util/statistics.ts';
import { CROWDED_SENDER, crowdedHosts, transfer } from '../../support/specs.ts';
import { VirtualHost } from '../../support/virtual-host.ts';
import { type Span, turnsOf } from '../../support/virtual-schedule.ts';

const SEEDS = [1, 2, 3, 4, 5, 6, 7, 8];
const specOf = (hosts: object, more = {}) =>
  resolveSpec({ hosts, workload: transfer('1KB', 1), ...more });
const two = specOf(crowdedHosts('turns', 2));
/** The first may have begun before the run did. */
const lengthsOf = (turns: Span[]) => turns.slice(1).map(({ startMs, endMs }) => endMs - startMs);

describe('two crowded hosts', () => {
  it.each(SEEDS)('meet in every phase within a minute, with seed %i', (seed) => {
    const others = turnsOf(two, 'client', seed, 61_000);
    const waitsMs = turnsOf(two, 'server', seed, 60_000).map(
      ({ endMs }) => others.find(({ startMs }) => startMs >= endMs)!.startMs - endMs,
    );
    const ninths = new Set(waitsMs.map((waitMs) => Math.min(8, Math.floor(waitMs / 10))));
    expect(ninths.size).toBe(9);
  });

  it('keep each slice within 2 % of its length, and the mean at it', () => {
    const lengthsMs = SEEDS.flatMap((seed) => lengthsOf(turnsOf(two, 'server', seed, 300_000)));
    expect(lengthsMs.filter((ms) => Math.abs(ms - 30) > 0.6001)).toEqual([]);
    expect(mean(lengthsMs)).toBeCloseTo(30, 1);
  });

  it('wander alike for the same seed', () => {
    const [first, again, other] = [1, 1, 2].map((seed) =>
      lengthsOf(turnsOf(two, 'server', seed, 10_000)),
    );
    expect(again).toEqual(first);
    expect(other![5]).not.toBeCloseTo(first![5]!, 3);
  });

  it.each(['turns', 'credit'])('are never late on a punctual machine, under %s', (scheduler) => {
    const host = new VirtualHost({}, specOf(crowdedHosts(scheduler, 2))).begin();
    host.runFor(20_000);
    const { n, max } = host.hypervisor.report().health.sliceLatenessMs;
    expect(n).toBeGreaterThan(500);
    expect(max).toBeCloseTo(0, 5);
  });
});

describe('a schedule', () => {
  it('keeps exact time if it is the only one', () => {
    for (const ms of lengthsOf(turnsOf(specOf(CROWDED_SENDER), 'server', 1, 10_000)))
      expect(ms).toBeCloseTo(30, 6);
  });

  const laterLoad = { at: '1s', do: 'set-load', guest: 'receiver', load: '50%' };
  it.each([
    ['is idle', { guests: { receiver: {} } }, [], false],
    ['has a guest on each core', { guests: { receiver: {}, more: { core: 1 } } }, [], false],
    ['is not virtualized', { scheduler: 'none', guests: { receiver: { load: '9%' } } }, [], false],
    ['has two guests on a core', { guests: { receiver: {}, more: {} } }, [], true],
    ['has a loaded guest', { guests: { receiver: { load: '9%' } } }, [], true],
    ['gets load later', { guests: { receiver: {} } }, [laterLoad], true],
  ])('beside a host that %s', (_, client, events, wanders) => {
    const spec = specOf({ ...CROWDED_SENDER, client }, { events });
    expect(planHost(spec, 'server', spec.hosts.server!).wanders).toBe(wanders);
  });
});
