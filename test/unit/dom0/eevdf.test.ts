import { describe, expect, test } from 'vitest';
import { EevdfScheduler } from '../../../agents/dom0/cpu/eevdf.ts';
import { seededRandom } from '../../../util/random.ts';
import { sum } from '../../../util/statistics.ts';
import { scriptedCore, vm } from '../../support/scripted-core.ts';
import { VirtualHost } from '../../support/virtual-host.ts';

/** A core with a slice of 2.8 ms and a tick of 4 ms, whose VMs wake and sleep as a script says. */
function core(weights: Record<string, number>) {
  const vms = Object.entries(weights).map(([name, weight]) => vm(name, { weight }));
  const scheduler = new EevdfScheduler(vms, 2.8, 4);
  const { block: sleep, ...script } = scriptedCore(scheduler, vms);
  return { scheduler, vms, sleep, ...script };
}

const EQUALS = { a: 256, b: 256 };

describe('a waker', () => {
  test('waits for the first tick after the slice of a thread that has just got the core', () => {
    const { wake, runUntil, dispatches } = core({ a: 256, b: 4096 });
    wake('a', 2);
    wake('b', 2.5);
    runUntil(8);
    expect(dispatches).toEqual(['2 a', '8 b']);
  });

  test('gets no boost over a thread that has long run alone', () => {
    const { wake, runUntil, dispatches } = core(EQUALS);
    wake('a', 0);
    wake('b', 101);
    runUntil(104);
    expect(dispatches).toEqual(['0 a', '104 b']);
  });

  test('preempts that thread if its greater weight gives it the earlier deadline', () => {
    const { wake, dispatches } = core({ a: 256, b: 1024 });
    wake('a', 0);
    wake('b', 101);
    expect(dispatches).toEqual(['0 a', '101 b']);
  });

  test('preempts at once with the lag that it earned by waiting, until that is spent', () => {
    const { wake, sleep, dispatches } = core(EQUALS);
    wake('a', 0);
    wake('b', 1);
    sleep('b', 4.5);
    wake('b', 101);
    sleep('b', 103.75);
    wake('b', 201);
    expect(dispatches).toEqual(['0 a', '4 b', '4.5 a', '101 b', '103.75 a']);
  });
});

describe('a sleeper that is ahead of the mean', () => {
  test('leaves the queue once the others have caught up, and then no tick is needed', () => {
    const { scheduler, wake, sleep, runUntil } = core(EQUALS);
    wake('a', 0);
    wake('b', 3.5);
    sleep('b', 7.5);
    expect(scheduler.deadlineMs).toBe(12);
    runUntil(12);
    expect(scheduler.deadlineMs).toBe(Number.POSITIVE_INFINITY);
  });

  test('cannot shed its debt by a nap', () => {
    const { wake, sleep, runUntil, dispatches } = core({ a: 256, b: 32 });
    wake('a', 0);
    wake('b', 3.5);
    runUntil(100);
    const startMs = Number.parseFloat(dispatches.findLast((line) => line.endsWith('b'))!) + 36;
    sleep('b', startMs + 3.5);
    wake('b', startMs + 3.75);
    runUntil(startMs + 28);
    expect(dispatches.slice(-2)).toEqual([`${startMs} b`, `${startMs + 3.5} a`]);
  });
});

describe('busy VMs', () => {
  test.each([
    [1, '4ms', 4],
    [4, '4ms', 4],
    [2, '1ms', 3],
  ])('beside %i, with a tick of %s, take turns of %i ms in a round', (count, tick, turnMs) => {
    const host = new VirtualHost({
      scheduler: 'eevdf',
      eevdf: { tick },
      neighbours: { count, load: '100%' },
      guests: { vm: { load: '100%' } },
    }).begin();
    host.runFor(500);
    const own = host.turns.filter(({ name }) => name === 'vm').slice(1, -1);
    expect(own.length).toBeGreaterThan(20);
    own.slice(1).forEach(({ startMs, endMs }, index) => {
      expect(endMs - startMs).toBeCloseTo(turnMs, 6);
      expect(startMs - own[index]!.endMs).toBeCloseTo(count * turnMs, 6);
    });
  });

  test('share the core by weight, to within a few ticks, whatever the weights', () => {
    const random = seededRandom(3);
    for (let round = 0; round < 10; round++) {
      const weights = Array.from({ length: 2 + (round % 5) }, () => Math.ceil(4096 ** random()));
      const guests = Object.fromEntries(
        weights.map((weight, index) => [`vm${index}`, { weight, load: '100%' }]),
      );
      const host = new VirtualHost({ scheduler: 'eevdf', guests }, { seed: round }).begin();
      host.runFor(2000);
      weights.forEach((weight, index) => {
        const errorMs = 2000 * (host.shareOf(`vm${index}`) - weight / sum(weights));
        expect(Math.abs(errorMs)).toBeLessThan(12);
      });
    }
  });
});

test('however VMs wake and sleep, the core goes to one that has work, and idles only if none has', () => {
  const random = seededRandom(11);
  const { vms, wake, sleep, dispatches } = core({ a: 1, b: 256, c: 256, d: 65_535 });
  for (let nowMs = 0; nowMs < 2000; nowMs += 5 * random()) {
    const { name, busy } = vms[Math.floor(random() * vms.length)]!;
    (busy ? sleep : wake)(name, nowMs);
    const awake = vms.filter((vm) => vm.busy).map((vm) => vm.name);
    expect(awake.length > 0 ? awake : ['idle']).toContain(dispatches.at(-1)!.split(' ')[1]);
  }
});

test('a program that works in short bursts between sleeps gains nothing over its share', () => {
  const neighbours = { count: 3, load: '100%' };
  const host = new VirtualHost({ scheduler: 'eevdf', neighbours, guests: { vm: {} } }).begin();
  const guest = host.guests.vm!;
  while (host.nowMs < 1500) {
    guest.workMs = 1.5;
    while (guest.workMs > 1e-9) host.runFor(Math.max(0.1, guest.workMs));
    guest.workMs = 0;
    host.runFor(0.5);
  }
  expect(guest.cpuMs / host.nowMs).toBeLessThan(0.26);
  expect(guest.cpuMs / host.nowMs).toBeGreaterThan(0.15);
});
