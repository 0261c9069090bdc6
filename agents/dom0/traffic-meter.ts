import type { ScheduledGuest } from './cpu/scheduled-guest.ts';

const INTERVAL_MS = 1000;

type Traffic = Record<string, { txMbps: number; rxMbps: number }>;

/** Each guest's traffic, second by second, counting whole IP packets. */
export class TrafficMeter {
  deadlineMs: number;
  private lastMs: number;
  private lastBytes: { txBytes: number; rxBytes: number }[];

  constructor(
    private readonly guests: readonly ScheduledGuest[],
    beginMs: number,
  ) {
    this.lastMs = beginMs;
    this.deadlineMs = beginMs + INTERVAL_MS;
    this.lastBytes = this.bytes();
  }

  /** The rates since the last reading. */
  read(nowMs: number): Traffic {
    const toMbps = (bytes: number): number =>
      Math.round((bytes * 8) / (nowMs - this.lastMs)) / 1000;
    const traffic: Traffic = {};
    for (const [index, { vm, port }] of this.guests.entries()) {
      const { txBytes = 0, rxBytes = 0 } = this.lastBytes[index] ?? {};
      traffic[vm.name] = {
        txMbps: toMbps(port.tally.txBytes - txBytes),
        rxMbps: toMbps(port.tally.rxBytes - rxBytes),
      };
    }
    this.lastMs = nowMs;
    this.lastBytes = this.bytes();
    while (this.deadlineMs <= nowMs) this.deadlineMs += INTERVAL_MS;
    return traffic;
  }

  private bytes(): { txBytes: number; rxBytes: number }[] {
    return this.guests.map(({ port }) => ({ ...port.tally }));
  }
}
