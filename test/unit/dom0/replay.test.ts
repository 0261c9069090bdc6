import { expect, it } from 'vitest';
import { VirtualHost } from '../../support/virtual-host.ts';

const STALLS = '# lengthMs: 100\nstartMs,stallMs\n0,5\n20,30\n90,10';

function replaying(text = STALLS, replay = {}, more = {}) {
  return new VirtualHost(
    { scheduler: 'replay', replay: { file: 'f.csv', ...replay }, guests: { a: {}, b: {} } },
    { attachments: { 'f.csv': text }, ...more },
  );
}

function turnsOf(host: VirtualHost, guest: string) {
  const own = host.turns.filter(({ name, endMs }) => name === guest && !Number.isNaN(endMs));
  return own.map(({ startMs, endMs }) => [startMs, endMs].map((ms) => Number(ms.toFixed(6))));
}

it("plays the file in a loop from the workload's time zero, for all guests at once", () => {
  const host = replaying();
  host.hypervisor.begin(0, 1000);
  host.runFor(999);
  expect(host.guests.a!.frozen).toBe(false);
  host.runFor(201);
  expect(turnsOf(host, 'a')).toEqual([
    [1005, 1020],
    [1050, 1090],
    [1105, 1120],
    [1150, 1190],
  ]);
  expect(turnsOf(host, 'b')).toEqual(turnsOf(host, 'a'));
  // The stall at the file's end and the one at its start are one.
  expect(host.counters('a').freezes).toBe(5);
});

it('stops sleeping programs, and packets both ways', () => {
  const host = replaying().begin();
  host.runFor(25);
  expect([host.guests.a!.frozen, host.guests.b!.frozen]).toEqual([true, true]);
  host.send('a');
  host.arrive('b');
  host.runFor(30);
  expect([...host.wire, ...host.guests.b!.received].map(({ atMs }) => atMs)).toEqual([50, 50]);
  expect(host.guests.a!.frozen).toBe(false);
});

it('keeps its times when dom0 is late, and beside another host that stalls', () => {
  const client = { neighbours: { count: 2 }, guests: { remote: {} } };
  const server = { scheduler: 'replay', replay: { file: 'f.csv' }, guests: { a: {} } };
  const host = replaying(STALLS, {}, { hosts: { server, client } }).begin();
  host.runFor(10);
  host.stall(17);
  host.runFor(60_000 - 27);
  expect(turnsOf(host, 'a').slice(0, 2)).toEqual([
    [5, 27],
    [50, 90],
  ]);
  expect(turnsOf(host, 'a').at(-1)).toEqual([59_950, 59_990]);
  expect(host.hypervisor.report().health.sliceLatenessMs.max).toBeCloseTo(7);
});

it('starts at a point that the seed draws, the same for all guests', () => {
  const [first, again, other] = [1, 1, 2].map((seed) => {
    const host = replaying(STALLS, { start: 'random' }, { seed }).begin();
    host.runFor(1000);
    expect(turnsOf(host, 'b')).toEqual(turnsOf(host, 'a'));
    expect(host.shareOf('a')).toBeCloseTo(0.55);
    return turnsOf(host, 'a');
  });
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

it('adds a pause to the stalls of one guest', () => {
  const host = replaying().begin();
  host.runFor(10);
  host.apply({ do: 'pause', guest: 'a', for: '50ms' });
  host.runFor(85);
  expect(turnsOf(host, 'a')).toEqual([
    [5, 10],
    [60, 90],
  ]);
  expect(turnsOf(host, 'b')).toEqual([
    [5, 20],
    [50, 90],
  ]);
});

it('never stalls a guest, nor wakes dom0, for a recording without stalls', () => {
  const host = replaying('startMs,stallMs').begin();
  host.runFor(1000);
  expect(host.counters('a').freezes).toBe(0);
  expect(host.hypervisor.deadlineMs).toBe(Number.POSITIVE_INFINITY);
});
