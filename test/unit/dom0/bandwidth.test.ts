import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../util/random.ts';
import { LAMBDA_128_MB, LOCAL_QUOTAS, percentNear } from '../../support/measured-quotas.ts';
import { VirtualHost } from '../../support/virtual-host.ts';

function hostOf(bandwidth: object, guests: object = { vm: {} }, seed = 1) {
  return new VirtualHost({ scheduler: 'bandwidth', bandwidth, guests }, { seed }).begin();
}

function spinning(bandwidth: object, durationMs: number) {
  const host = hostOf(bandwidth, { vm: { load: '100%' } });
  host.runFor(durationMs);
  return host;
}

function stallsMsOf({ turns }: VirtualHost) {
  return turns.slice(1).map(({ startMs }, index) => startMs - turns[index]!.endMs);
}

/** Sets the guest's program spinning, and gives how long it runs until its first stall. */
function firstRunMs(host: VirtualHost) {
  const guest = host.guests.vm!;
  const beforeMs = guest.cpuMs;
  guest.workMs = 1e6;
  host.arrive('vm');
  do host.runFor(0.5);
  while (!guest.frozen);
  return guest.cpuMs - beforeMs;
}

describe('a busy VM', () => {
  test.each([LAMBDA_128_MB, ...LOCAL_QUOTAS])(
    'has the stalls that were measured with $bandwidth.quota in $bandwidth.period, tick $bandwidth.tick',
    ({ bandwidth, modes }) => {
      const stallsMs = stallsMsOf(spinning(bandwidth, 200 * Number.parseFloat(bandwidth.period)));
      for (const [lengthMs, percent] of Object.entries(modes))
        expect(Math.abs(percentNear(stallsMs, Number(lengthMs)) - percent)).toBeLessThan(4);
    },
  );

  test.each(['20ms', '50ms'])('never stalls with %s in 20ms', (quota) => {
    expect(spinning({ quota, period: '20ms' }, 2000).turns).toHaveLength(1);
  });

  test('gets its quota, stops only at ticks and resumes only at periods, whatever the settings', () => {
    const random = seededRandom(7);
    const isWhole = (value: number) => Math.abs(value - Math.round(value)) < 1e-4;
    for (let round = 0; round < 20; round++) {
      const periodMs = 10 + Math.floor(random() * 90);
      const quotaMs = 1 + Math.floor(random() * (periodMs - 1) * 80) / 100;
      const tickMs = [1, 4, 10][round % 3]!;
      const bandwidth = { quota: `${quotaMs}ms`, period: `${periodMs}ms`, tick: `${tickMs}ms` };
      const host = spinning(bandwidth, 100 * periodMs);
      // The ends of the run may each cut off a debt or a period.
      const errorMs = host.shareOf('vm') * host.nowMs - 100 * quotaMs;
      expect(Math.abs(errorMs)).toBeLessThan(quotaMs + tickMs + 2);
      const [first, ...others] = host.turns.slice(1, -1);
      expect(others.length).toBeGreaterThan(5);
      expect(others.every(({ endMs }) => isWhole((endMs - first!.endMs) / tickMs))).toBe(true);
      expect(others.every(({ startMs }) => isWhole((startMs - first!.startMs) / periodMs))).toBe(
        true,
      );
    }
  });

  test('does not take from the quota of another guest', () => {
    const guests = { a: { load: '100%' }, b: { load: '100%' } };
    const host = hostOf({ quota: '15ms', period: '20ms' }, guests);
    host.runFor(2000);
    for (const name of ['a', 'b']) expect(host.shareOf(name)).toBeCloseTo(0.75, 1);
  });
});

describe('a VM that sleeps', () => {
  const settings = { quota: '10ms', period: '1s', tick: '1ms' };

  test('answers at once while it has quota, and is never stalled', () => {
    const host = hostOf({});
    for (let segment = 0; segment < 50; segment++) {
      host.runFor(7);
      host.arrive('vm', { first: segment });
      host.runFor(0);
      expect(host.guests.vm!.received.at(-1)).toEqual({ segment, atMs: host.nowMs });
    }
    expect(host.counters('vm').freezes).toBe(0);
  });

  test.each([
    ['0ms', 10],
    ['6ms', 16],
  ])('with a burst of %s saves up %i ms, however long it rests', (burst, savedMs) => {
    const host = hostOf({ ...settings, burst });
    host.runFor(3000);
    // Its CPU has kept 1 ms, and a tick ends the run.
    const runMs = firstRunMs(host);
    expect(runMs).toBeGreaterThanOrEqual(savedMs + 1);
    expect(runMs).toBeLessThan(savedMs + 2);
  });

  test('in debt is stalled, and its packets wait for the refill', () => {
    const host = hostOf({ quota: '1ms', period: '100ms', tick: '10ms', phase: '9ms' });
    const guest = host.guests.vm!;
    host.runFor(200);
    // It overruns between two ticks, and is charged as it falls asleep.
    guest.workMs = 4.5;
    host.arrive('vm');
    host.runFor(10);
    expect(guest).toMatchObject({ workMs: 0, frozen: true });
    host.arrive('vm');
    host.runFor(200);
    expect(guest.received).toHaveLength(1);
    host.runFor(200);
    expect(guest.received).toHaveLength(2);
    expect(guest.frozen).toBe(false);
  });

  test.each([
    [0.3, 0.4, false],
    [1.5, 0.7, false],
    [1.5, 0.7, true],
    [5, 3, true],
  ])('cannot escape by working %d ms and resting %d ms (sends: %s)', (workMs, restMs, sends) => {
    const host = hostOf({ quota: '5ms', period: '20ms' });
    const guest = host.guests.vm!;
    while (host.nowMs < 1500) {
      guest.workMs = workMs;
      while (guest.workMs > 1e-9) host.runFor(Math.max(0.1, guest.workMs));
      guest.workMs = 0;
      if (sends) host.send('vm');
      host.runFor(restMs);
    }
    expect(guest.cpuMs / host.nowMs).toBeLessThan(0.26);
    expect(guest.cpuMs / host.nowMs).toBeGreaterThan(0.18);
  });
});

test('a paused VM spends nothing, and saves no more than its burst', () => {
  const host = hostOf({ quota: '10ms', period: '1s', burst: '5ms', tick: '1ms' });
  firstRunMs(host);
  const guest = host.guests.vm!;
  const beforeMs = guest.cpuMs;
  host.apply({ guest: 'vm', do: 'pause', for: '4s' });
  host.runFor(3999);
  expect(guest.cpuMs).toBe(beforeMs);
  host.runFor(30);
  expect(Math.abs(guest.cpuMs - beforeMs - 15.5)).toBeLessThanOrEqual(0.5);
});
