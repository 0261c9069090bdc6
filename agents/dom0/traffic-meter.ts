import type { ScheduledGuest } from './cpu/scheduled-guest.ts';

const INTERVAL_MS = 1000;

type Traffic = Record<string, { txMbps: number; rxMbps: number; stalledMs: number }>;
type Totals = { txBytes: number; rxBytes: number; stalledMs: number };

/** Each guest's traffic and stalls, second by second. Whole IP packets count. */
export class TrafficMeter {
  deadlineMs: number;
  private lastMs: number;
  private last: Totals[];

  constructor(
    private readonly guests: readonly ScheduledGuest[],
    beginMs: number,
  ) {
    this.lastMs = beginMs;
    this.deadlineMs = beginMs + INTERVAL_MS;
    this.last = this.totals(beginMs);
  }

  /** The rates since the last reading. */
  read(nowMs: number): Traffic {
    const toMbps = (bytes: number): number =>
      Math.round((bytes * 8) / (nowMs - this.lastMs)) / 1000;
    const traffic: Traffic = {};
    const totals = this.totals(nowMs);
    for (const [index, { vm }] of this.guests.entries()) {
      const since = (total: keyof Totals): number =>
        (totals[index]?.[total] ?? 0) - (this.last[index]?.[total] ?? 0);
      traffic[vm.name] = {
        txMbps: toMbps(since('txBytes')),
        rxMbps: toMbps(since('rxBytes')),
        stalledMs: Math.round(since('stalledMs')),
      };
    }
    this.lastMs = nowMs;
    this.last = totals;
    while (this.deadlineMs <= nowMs) this.deadlineMs += INTERVAL_MS;
    return traffic;
  }

  private totals(nowMs: number): Totals[] {
    return this.guests.map((guest) => ({ ...guest.port.tally, stalledMs: guest.stalledMs(nowMs) }));
  }
}
