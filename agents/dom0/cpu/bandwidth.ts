import type { BandwidthSettings } from '../../../protocol/spec/schedulers/bandwidth.ts';
import { toMs } from '../../../protocol/spec/units.ts';
import type { Random } from '../../../util/random.ts';
import { EPSILON_MS } from './load.ts';
import { type CpuPolicy, isRunnable, type Scheduler, type Vm } from './scheduler.ts';
import { Ticks } from './ticks.ts';

/* The rules and constants of Linux's CFS bandwidth control, in kernel/sched/fair.c. */

/** How much a CPU borrows from the pool at a time. */
const BORROWED_MS = 5;
/** What a CPU keeps when its thread sleeps. */
const KEPT_MS = 1;
/** A throttled CPU gets its debt and 1 ns. This is more only so as to survive rounding. */
const CRUMB_MS = 10 * EPSILON_MS;
/** A thread takes about this long to resume, and is not charged for it. */
const RESUME_MS = 0.02;

/** One VM of one virtual CPU under a quota. Nothing ends a turn between two of the host's ticks. */
export class BandwidthScheduler implements Scheduler {
  private readonly quotaMs: number;
  private readonly mostInPoolMs: number;
  private readonly ticks: Ticks;
  private readonly periods: Ticks;
  private poolMs: number;
  /** What its CPU has borrowed and not used; below zero, a debt. */
  private balanceMs = 0;
  private isRunning = false;
  private chargedUntilMs = 0;

  constructor(
    private readonly vm: Vm,
    { period, quota, burst, tick, phase }: BandwidthSettings,
    random: Random,
  ) {
    this.quotaMs = toMs(quota);
    this.mostInPoolMs = this.quotaMs + toMs(burst);
    this.poolMs = this.quotaMs;
    this.ticks = new Ticks(toMs(tick), phase === undefined ? random() * toMs(tick) : toMs(phase));
    this.periods = new Ticks(toMs(period), toMs(period));
  }

  /** Ticks and refills that cannot start or end a stall are caught up with later. */
  get deadlineMs(): number {
    if (this.vm.barred) return this.periods.nextMs;
    if (!this.isRunning) return Number.POSITIVE_INFINITY;
    return this.ticks.firstFrom(this.chargedUntilMs + this.balanceMs + this.poolMs);
  }

  mustDispatch(nowMs: number): boolean {
    const { vm } = this;
    this.catchUp(nowMs);
    if (this.isRunning) return !isRunnable(vm);
    if (!isRunnable(vm)) return false;
    this.charge(nowMs);
    return !vm.barred;
  }

  dispatch(nowMs: number): Vm | null {
    const { vm } = this;
    if (this.isRunning && !vm.barred) this.sleep(nowMs);
    this.isRunning = isRunnable(vm);
    return this.isRunning ? vm : null;
  }

  private catchUp(nowMs: number): void {
    const { ticks, periods } = this;
    while (ticks.isDue(nowMs) || periods.isDue(nowMs)) {
      // A tick on a period's boundary comes first.
      if (!ticks.isDue(periods.nextMs)) this.refill(periods.take());
      else if (this.isRunning) this.charge(ticks.take());
      else ticks.take();
    }
  }

  private charge(nowMs: number): void {
    if (this.isRunning) this.balanceMs -= Math.max(0, nowMs - this.chargedUntilMs);
    this.chargedUntilMs = Math.max(nowMs, this.chargedUntilMs);
    // Or short bursts between sleeps, which end before dom0 sees them, would escape the quota.
    this.balanceMs -= this.vm.unseenMs;
    this.vm.unseenMs = 0;
    if (this.balanceMs <= EPSILON_MS) this.borrow(BORROWED_MS);
  }

  private borrow(untilMs: number): void {
    const amountMs = Math.min(this.poolMs, untilMs - this.balanceMs);
    this.poolMs -= amountMs;
    this.balanceMs += amountMs;
    this.vm.barred = this.balanceMs <= EPSILON_MS;
  }

  private sleep(nowMs: number): void {
    this.charge(nowMs);
    const returnedMs = Math.max(0, this.balanceMs - KEPT_MS);
    this.balanceMs -= returnedMs;
    this.poolMs += returnedMs;
  }

  private refill(nowMs: number): void {
    this.poolMs = Math.min(this.mostInPoolMs, this.poolMs + this.quotaMs);
    if (!this.vm.barred) return;
    this.borrow(CRUMB_MS);
    this.chargedUntilMs = nowMs + RESUME_MS;
  }
}

export const BANDWIDTH_POLICY: CpuPolicy = {
  schedule: ([vm], { host }, random) => new BandwidthScheduler(vm as Vm, host.bandwidth, random),
};
