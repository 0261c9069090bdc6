import { describe, expect, test } from 'vitest';
import { withoutStalls } from '../../../protocol/spec/comparisons.ts';
import { namesOf } from '../../../protocol/spec/kinds.ts';
import { inspectSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { SCHEDULERS } from '../../../protocol/spec/schedulers/table.ts';
import { command, settingsFor } from '../../support/specs.ts';
import { VirtualHost } from '../../support/virtual-host.ts';

const pause = (length: string) => ({ at: '0ms', do: 'pause', guest: 'vm', for: length });

describe.each(namesOf(SCHEDULERS))('under %s', (scheduler) => {
  function paused(length: string, more: object = {}) {
    const { host, ...rest } = settingsFor(scheduler);
    const server = { ...host, rxRing: 16, guests: { vm: {} }, ...more };
    const virtual = new VirtualHost(server, { ...rest, events: [pause(length)] }).begin();
    virtual.runFor(5);
    virtual.apply(pause(length));
    virtual.runFor(0.1);
    return virtual;
  }

  test.each([0, 2])('beside %i neighbours, programs and packets stop for the pause', (count) => {
    const host = paused('800ms', { neighbours: { count } });
    const guest = host.guests.vm!;
    guest.workMs = 1;
    host.send('vm');
    host.arrive('vm');
    host.runFor(799);
    expect([guest.cpuMs, guest.received.length, host.wire.length]).toEqual([0, 0, 0]);
    host.runFor(200);
    expect([guest.workMs, guest.received.length, host.wire.length]).toEqual([0, 1, 1]);
  });

  test('the pause counts as one stall of its length', () => {
    const host = paused('100ms');
    host.runFor(150);
    expect(host.counters('vm')).toMatchObject({ freezes: 1, stalledMs: 100, longestStallMs: 100 });
  });

  test('what does not fit in the ring is lost', () => {
    const host = paused('100ms');
    for (let first = 0; first < 20; first++) host.arrive('vm', { first });
    host.runFor(300);
    expect(host.guests.vm!.received.map(({ segment }) => segment)).toEqual([...Array(16).keys()]);
    expect(host.counters('vm').rxRingDrops).toBe(4);
  });

  test('the end of the run ends a pause', () => {
    const host = paused('1h');
    expect(host.guests.vm!.frozen).toBe(true);
    host.hypervisor.end(host.nowMs);
    expect(host.guests.vm!.frozen).toBe(false);
  });
});

test('of pauses that overlap the later end counts, and the trace has one gap', () => {
  const events = [pause('100ms')];
  const host = new VirtualHost({ scheduler: 'none', guests: { vm: {} } }, { events }).begin();
  for (const length of ['100ms', '200ms', '10ms']) {
    host.runFor(10);
    host.apply(pause(length));
  }
  host.runFor(500);
  expect(host.turns).toEqual([
    { name: 'vm', startMs: 0, endMs: 10 },
    { name: 'vm', startMs: 220, endMs: Number.NaN },
  ]);
});

test("a paused guest's share of the core goes to the others", () => {
  const guests = { vm: { load: '100%' }, other: { load: '100%' } };
  const host = new VirtualHost({ scheduler: 'credit2', guests }).begin();
  host.apply(pause('1s'));
  host.runFor(1000);
  expect(host.shareOf('other')).toBeCloseTo(1, 2);
});

test('a pause gives any host a use for rxRing, and the unshared run has none', () => {
  const { spec, warnings } = inspectSpec(
    JSON.stringify({
      hosts: { server: { scheduler: 'none', rxRing: 64, guests: { vm: {} } } },
      workload: command({ on: 'vm', run: ['true'] }),
      events: [pause('1s')],
    }),
  );
  expect(warnings).toEqual([]);
  expect(withoutStalls(spec).events).toEqual([]);
});
