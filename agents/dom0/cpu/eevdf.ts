import { toMs } from '../../../protocol/spec/units.ts';
import { DutyCycleLoad, EPSILON_MS } from './load.ts';
import { type CpuPolicy, DEFAULT_WEIGHT, hasWork, type Scheduler, type Vm } from './scheduler.ts';
import { Ticks } from './ticks.ts';

/* The rules of kernel/sched/fair.c in Linux 6.18. Virtual times are in ms at the default weight. */

interface Thread {
  readonly vm: Vm;
  /** A sleeper that is ahead of the mean stays in the queue, until the others have caught up. */
  isAwake: boolean;
  virtualMs: number;
  deadlineMs: number;
  /** How far it was behind the queue's mean when it left. */
  lagMs: number;
}

/** EEVDF on one core: of the threads that are not ahead of the mean, the earliest deadline runs. */
export class EevdfScheduler implements Scheduler {
  private readonly threads: readonly Thread[];
  private readonly ticks: Ticks;
  /** With the one that runs. */
  private readonly queue = new Set<Thread>();
  private running: Thread | null = null;
  /** The running thread has not reached a deadline since it got the core. */
  private isInFirstSlice = false;
  private mustPick = false;
  private chargedUntilMs = 0;

  constructor(
    vms: readonly Vm[],
    private readonly sliceMs: number,
    private readonly tickMs: number,
  ) {
    this.threads = vms.map((vm) => ({ vm, isAwake: false, virtualMs: 0, deadlineMs: 0, lagMs: 0 }));
    this.ticks = new Ticks(tickMs, 0);
  }

  /** Ticks that cannot end the turn are caught up with later. */
  get deadlineMs(): number {
    const { running } = this;
    if (running === null || this.queue.size === 1) return Number.POSITIVE_INFINITY;
    if (!this.isInFirstSlice) return this.ticks.nextMs;
    const leftMs = (running.deadlineMs - running.virtualMs) / scaled(1, running);
    return this.ticks.firstFrom(this.chargedUntilMs + leftMs - running.vm.unseenMs);
  }

  mustDispatch(nowMs: number): boolean {
    while (this.ticks.isDue(nowMs)) this.charge(this.ticks.take());
    for (const thread of this.threads) {
      if (thread.isAwake === hasWork(thread.vm)) continue;
      this.charge(nowMs);
      if (thread.isAwake) this.sleep(thread);
      else this.wake(thread);
    }
    if (!this.mustPick) return false;
    this.mustPick = false;
    return this.pick() !== this.running;
  }

  dispatch(): Vm | null {
    this.running = this.pick();
    this.isInFirstSlice = true;
    return this.running?.vm ?? null;
  }

  /** The kernel looks at the running thread only at a tick, and when any thread wakes or sleeps. */
  private charge(nowMs: number): void {
    const { running } = this;
    const ranMs = nowMs - this.chargedUntilMs;
    this.chargedUntilMs = nowMs;
    if (running === null) return;
    running.virtualMs += scaled(ranMs + running.vm.unseenMs, running);
    running.vm.unseenMs = 0;
    if (running.virtualMs + scaled(EPSILON_MS, running) >= running.deadlineMs) {
      running.deadlineMs = running.virtualMs + scaled(this.sliceMs, running);
      this.isInFirstSlice = false;
    }
    this.mustPick ||= !this.isInFirstSlice && this.queue.size > 1;
  }

  private sleep(thread: Thread): void {
    thread.isAwake = false;
    this.mustPick ||= thread === this.running;
    const lagMs = this.meanMs - thread.virtualMs;
    if (lagMs < -EPSILON_MS) return;
    thread.lagMs = Math.min(lagMs, scaled(this.sliceMs + this.tickMs, thread));
    this.queue.delete(thread);
  }

  /** A waker gets no boost. It takes the core only if it would be picked now. */
  private wake(thread: Thread): void {
    thread.isAwake = true;
    // One that never left keeps what remains of its debt, but gains nothing by having slept.
    if (this.queue.has(thread) && thread.virtualMs < this.meanMs) this.dropSleeper(thread);
    if (!this.queue.has(thread)) this.place(thread);
    this.mustPick ||= this.pick() === thread;
  }

  private dropSleeper(thread: Thread): void {
    thread.lagMs = 0;
    this.queue.delete(thread);
  }

  private place(thread: Thread): void {
    const { totalWeight } = this;
    // Joining moves the mean, so the lag is widened by as much as that takes back.
    const widening = totalWeight === 0 ? 0 : (totalWeight + thread.vm.weight) / totalWeight;
    thread.virtualMs = this.meanMs - thread.lagMs * widening;
    thread.deadlineMs = thread.virtualMs + scaled(this.sliceMs, thread);
    this.queue.add(thread);
  }

  /** A sleeper that is picked leaves the queue instead. */
  private pick(): Thread | null {
    for (;;) {
      const best = this.bestEligible();
      if (best === null || best.isAwake) return best;
      this.dropSleeper(best);
    }
  }

  private bestEligible(): Thread | null {
    const { running } = this;
    const mostMs = this.meanMs + EPSILON_MS;
    let best: Thread | null = null;
    for (const thread of this.queue) {
      if (thread.virtualMs > mostMs) continue;
      if (thread === running && this.isInFirstSlice) return thread;
      // The running thread loses a tie.
      const marginMs = best === running ? EPSILON_MS : -EPSILON_MS;
      if (best === null || thread.deadlineMs < best.deadlineMs + marginMs) best = thread;
    }
    return best;
  }

  private get totalWeight(): number {
    let weight = 0;
    for (const { vm } of this.queue) weight += vm.weight;
    return weight;
  }

  /** Summed from the least, so that rounding never leaves every thread ahead of it. */
  private get meanMs(): number {
    if (this.queue.size === 0) return 0;
    let leastMs = Number.POSITIVE_INFINITY;
    for (const { virtualMs } of this.queue) leastMs = Math.min(leastMs, virtualMs);
    let weightedMs = 0;
    for (const { vm, virtualMs } of this.queue) weightedMs += vm.weight * (virtualMs - leastMs);
    return leastMs + weightedMs / this.totalWeight;
  }
}

function scaled(realMs: number, { vm }: Thread): number {
  return (realMs * DEFAULT_WEIGHT) / vm.weight;
}

export const EEVDF_POLICY: CpuPolicy = {
  schedule: (vms, { host: { eevdf } }) =>
    new EevdfScheduler(vms, toMs(eevdf.baseSlice), toMs(eevdf.tick)),
  load: (fraction, phaseMs) => new DutyCycleLoad(fraction, phaseMs, 'cpu'),
};
