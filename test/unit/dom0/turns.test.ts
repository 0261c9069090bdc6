import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VirtualHost } from '../../support/virtual-host.ts';

const crowded = (guest: object = { load: '60%' }, more = {}) =>
  new VirtualHost({
    neighbours: { count: 2, load: '60%' },
    guests: { vm: guest },
    ...more,
  }).begin();
const wholeTurns = ({ turns }: VirtualHost) => turns.slice(1, -1);

describe('modelled load', () => {
  test.each([
    [2, '60%'],
    [3, '40%'],
    [3, '60%'],
    [5, '60%'],
  ])('%i VMs at %s use whole slices, in rotation, from the start', (vms, load) => {
    const host = new VirtualHost({
      neighbours: { count: vms - 1, load },
      guests: { vm: { load } },
    }).begin();
    host.runFor(3000);
    const turns = wholeTurns(host);
    expect(turns.length).toBeGreaterThan(95);
    for (const [index, turn] of turns.entries()) {
      expect(turn.endMs - turn.startMs).toBeCloseTo(30, 5);
      expect(turn.name).toBe(turns[index % vms]!.name);
    }
    expect(new Set(turns.map(({ name }) => name)).size).toBe(vms);
  });

  test('turns never overlap or outlast a slice, and each VM gets its load or at least an equal share', () => {
    const percent = fc.integer({ min: 1, max: 100 });
    const settings = [
      percent,
      percent,
      fc.integer({ min: 0, max: 4 }),
      fc.constantFrom(5, 30, 50),
      fc.nat(),
    ] as const;
    const property = fc.property(...settings, (own, other, count, sliceMs, seed) => {
      const host = new VirtualHost(
        {
          slice: `${sliceMs}ms`,
          neighbours: { count, load: `${other}%` },
          guests: { vm: { load: `${own}%` } },
        },
        { seed },
      ).begin();
      host.runFor(6000);
      const turns = wholeTurns(host);
      expect(turns.every((turn, index) => turn.startMs >= (turns[index - 1]?.endMs ?? 0))).toBe(
        true,
      );
      expect(Math.max(...turns.map(({ startMs, endMs }) => endMs - startMs))).toBeLessThan(
        sliceMs + 1e-3,
      );
      expect(host.shareOf('vm')).toBeGreaterThan(Math.min(own / 100, 1 / (count + 1)) - 0.02);
      expect(host.shareOf('vm')).toBeLessThan(own / 100 + 0.03);
    });
    fc.assert(property, { seed: 1, numRuns: 40 });
  });

  test('work not done carries over only up to a bound', () => {
    const host = crowded();
    host.runFor(10_000);
    host.apply({ do: 'set-neighbours', host: 'server', count: 0, load: '0%' });
    host.runFor(1000);
    expect(host.shareOf('vm', 10_000)).toBeLessThan(0.6 + 0.07);
  });

  test('the seed sets where in the round a run begins', () => {
    const firstTurnMs = (seed: number) =>
      new VirtualHost({ neighbours: { count: 2 }, guests: { vm: { load: '60%' } } }, { seed })
        .begin()
        .runIntoTurn('vm');
    expect(firstTurnMs(1)).toBe(firstTurnMs(1));
    expect(new Set([1, 2, 3, 4].map(firstTurnMs)).size).toBe(4);
  });
});

describe('real work', () => {
  test('a guest is thawed on the core and frozen off it', () => {
    const host = crowded();
    host.runIntoTurn('vm', 1);
    expect(host.guests.vm!.frozen).toBe(false);
    host.runFor(30);
    expect(host.guests.vm!.frozen).toBe(true);
  });

  test('a program keeps the core until it is done, a slice at a time', () => {
    const host = crowded({});
    host.runIntoTurn('neighbour 1', 1);
    const known = host.turns.length;
    host.guests.vm!.workMs = 40;
    host.runFor(300);
    const [first, second] = host.turns.slice(known).filter(({ name }) => name === 'vm');
    expect(first!.endMs - first!.startMs).toBeCloseTo(30);
    expect(second!.endMs - second!.startMs).toBeGreaterThanOrEqual(10);
    expect(second!.endMs - second!.startMs).toBeLessThanOrEqual(11);
  });

  test('an idle guest is thawed once a round for its timers, and hands the core straight on', () => {
    const host = crowded({});
    host.runFor(1200);
    expect(host.counters('vm').turns).toBeGreaterThanOrEqual(19);
    expect(host.shareOf('vm')).toBeLessThan(0.005);
  });

  test('a guest that sleeps on an idle core is left thawed, and takes the core when a program wakes', () => {
    const host = new VirtualHost({ guests: { a: {}, b: {} } }).begin();
    host.runFor(100);
    expect([host.guests.a!.frozen, host.guests.b!.frozen]).toEqual([false, false]);
    host.guests.a!.workMs = 20;
    expect(host.runIntoTurn('a')).toBeLessThanOrEqual(102.001);
  });

  test('real guests on one core share it, and those on other cores do not wait', () => {
    const host = new VirtualHost({ guests: { a: {}, b: {}, c: { core: 1 } } }).begin();
    for (const guest of Object.values(host.guests)) guest.workMs = 1e6;
    host.runFor(600);
    expect(Object.values(host.guests).map(({ cpuMs }) => Math.round(cpuMs))).toEqual([
      300, 300, 600,
    ]);
  });

  test('what a program sends just before it sleeps leaves with that turn', () => {
    const host = crowded({});
    const startMs = host.runIntoTurn('vm');
    host.stall(0.1);
    host.hypervisor.advance(host.nowMs);
    host.send('vm');
    host.runFor(1);
    expect(host.wire[0]!.atMs - startMs).toBeLessThan(1);
  });
});

describe('a guest that waits for nobody', () => {
  test.each([
    ['alone under turns', { guests: { vm: {} } }],
    ['beside idle neighbours', { neighbours: { count: 3, load: '0%' }, guests: { vm: {} } }],
    [
      'on another core than the neighbours',
      { neighbours: { count: 3 }, guests: { vm: { core: 1 } } },
    ],
    [
      'under quota',
      { scheduler: 'quota', neighbours: { count: 2 }, guests: { vm: { load: '60%' } } },
    ],
    [
      'under none',
      { scheduler: 'none', neighbours: { count: 2 }, guests: { vm: { load: '60%' } } },
    ],
  ])('%s is served at once, is never frozen and sets no timer', (_, settings) => {
    const host = new VirtualHost({ rxRing: 16, txRing: 16, ...settings }).begin();
    host.send('vm', { segments: 40 });
    host.arrive('vm', { segments: 40 });
    host.runFor(0);
    expect([host.wire.length, host.guests.vm!.received.length]).toEqual([40, 40]);
    expect(host.hypervisor.deadlineMs).toBe(Number.POSITIVE_INFINITY);
    expect(host.counters('vm').freezes).toBe(0);
  });

  test('nobody waits before the workload begins, or after it ends', () => {
    const host = new VirtualHost({ neighbours: { count: 2 }, guests: { vm: { load: '60%' } } });
    host.send('vm');
    host.runFor(100);
    expect(host.wire).toEqual([{ segment: 0, atMs: 0 }]);
    host.begin().runIntoTurn('neighbour 1', 1);
    host.hypervisor.end(host.nowMs);
    expect(host.guests.vm!.frozen).toBe(false);
  });
});

describe('when dom0 wakes late', () => {
  test('a small delay is recorded, and does not move later boundaries', () => {
    const host = crowded();
    const startMs = host.runIntoTurn('vm');
    host.stall(30.5);
    expect(host.runIntoTurn('vm') - startMs).toBeCloseTo(90);
    expect(host.hypervisor.report().health.sliceLatenessMs.max).toBeCloseTo(0.5);
  });

  test('a long stall costs nobody a turn', () => {
    const host = crowded();
    host.runIntoTurn('vm');
    host.stall(500);
    host.runFor(200);
    expect(
      Math.min(...wholeTurns(host).map(({ startMs, endMs }) => endMs - startMs)),
    ).toBeGreaterThan(28.9);
    expect(host.hypervisor.report().health.sliceLatenessMs.max).toBeCloseTo(470);
  });
});

describe('timed events', () => {
  const crowding = { do: 'set-neighbours', host: 'server', count: 3, load: '100%' };

  test('neighbours come and go', () => {
    const host = new VirtualHost(
      { guests: { vm: {} } },
      { events: [{ at: '1s', ...crowding }] },
    ).begin();
    const guest = host.guests.vm!;
    guest.workMs = 1e6;
    host.apply(crowding);
    host.runFor(6000);
    expect(guest.cpuMs / 6000).toBeCloseTo(0.25, 1);
    host.runIntoTurn('neighbour 2', 1);
    host.arrive('vm');
    host.apply({ ...crowding, count: 0 });
    expect([guest.frozen, guest.received.length]).toEqual([false, 1]);
    expect(host.hypervisor.deadlineMs).toBe(Number.POSITIVE_INFINITY);
  });

  test("a guest's load changes", () => {
    const host = new VirtualHost({ guests: { vm: {} } }).begin();
    host.apply({ do: 'set-load', guest: 'vm', load: '40%' });
    host.runFor(3000);
    expect(host.shareOf('vm')).toBeCloseTo(0.4, 1);
  });

  test('a host is cut off both ways and comes back; events for other hosts do nothing', () => {
    const host = new VirtualHost({ guests: { vm: {} } }).begin();
    const events = [
      { do: 'disconnect', host: 'client' },
      { do: 'disconnect', host: 'server' },
      { do: 'reconnect', host: 'server' },
    ];
    for (const [first, event] of events.entries()) {
      host.apply(event);
      host.send('vm', { first });
      host.arrive('vm', { first });
      host.runFor(1);
    }
    expect(host.wire.map(({ segment }) => segment)).toEqual([0, 2]);
    expect(host.guests.vm!.received.map(({ segment }) => segment)).toEqual([0, 2]);
    expect(host.hypervisor.report().counters.disconnectedDrops).toBe(2);
  });

  test.each([
    ['dom0', 12],
    ['netem', 10],
  ] as const)(
    'a link change keeps the other settings; with the %s back end dom0 adds %i ms',
    (backend, delayMs) => {
      const host = new VirtualHost(
        { guests: { vm: {} } },
        { link: { rate: 'unlimited', delay: '2ms' } },
        backend,
      );
      host.apply({ do: 'set-link', host: 'server', link: { rate: '1Mbit', inboundRate: '2Mbit' } });
      host.send('vm');
      host.arrive('vm');
      host.runFor(20);
      expect(host.wire[0]!.atMs).toBeCloseTo(delayMs);
      expect(host.guests.vm!.received[0]!.atMs).toBeCloseTo(5);
    },
  );
});
