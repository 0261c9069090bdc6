import { describe, expect, it } from 'vitest';
import { cpuCapOf } from '../../../agents/host/cpu-cap.ts';
import { hostSchema } from '../../../protocol/spec/host.ts';

function capOf(settings, guest = {}) {
  const host = hostSchema.parse({ ...settings, guests: { guest } });
  return cpuCapOf(host, host.guests.guest);
}

describe("a guest's real CPU cap", () => {
  const busy = { count: 2, load: '60%' };

  it('is its cpu setting under every scheduler', () => {
    for (const scheduler of ['turns', 'credit', 'quota', 'none']) {
      expect(capOf({ scheduler, neighbours: busy }, { cpu: '25%' })).toEqual({
        quotaUs: 25_000,
        periodUs: 100_000,
      });
    }
  });

  it('is one slice per round under quota, beside busy neighbours', () => {
    expect(capOf({ scheduler: 'quota', neighbours: busy })).toEqual({
      quotaUs: 30_000,
      periodUs: 90_000,
    });
  });

  it('is what lightly loaded neighbours leave', () => {
    const neighbours = { count: 1, load: '10%' };
    expect(capOf({ scheduler: 'quota', neighbours })).toEqual({
      quotaUs: 54_000,
      periodUs: 60_000,
    });
  });

  it('is absent under turns, and for a guest with a core to itself', () => {
    expect(capOf({ scheduler: 'turns', neighbours: busy })).toBeUndefined();
    expect(capOf({ scheduler: 'quota', neighbours: busy }, { core: 1 })).toBeUndefined();
  });
});
