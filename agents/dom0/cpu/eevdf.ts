import { toMs } from '../../../protocol/spec/units.ts';
import { DutyCycleLoad, EPSILON_MS } from './load.ts';
import { type CpuPolicy, DEFAULT_WEIGHT, hasWork, type Scheduler, type Vm } from './scheduler.ts';

/* The rules of Linux's kernel/sched/fair.c. Virtual times are in ms at the default weight. */

interface Thread {
  readonly vm: Vm;
  virtualMs: number;
  deadlineMs: number;
  /** How far it was behind the queue's mean when it fell asleep. */
  lagMs: number;
}

/** EEVDF on one core: of the threads that are not ahead of the mean, the earliest deadline runs. */
export class EevdfScheduler implements Scheduler {
  private readonly threads: readonly Thread[];
  /** The runnable threads, with the one that runs. */
  private queue: Thread[] = [];
  private running: Thread | null = null;
  private chargedUntilMs = 0;
  private nextTickMs = 0;

  constructor(
    vms: readonly Vm[],
    private readonly sliceMs: number,
    private readonly tickMs: number,
  ) {
    this.threads = vms.map((vm): Thread => ({ vm, virtualMs: 0, deadlineMs: 0, lagMs: 0 }));
  }

  get deadlineMs(): number {
    return this.running === null ? Number.POSITIVE_INFINITY : this.nextTickMs;
  }

  mustDispatch(nowMs: number): boolean {
    const { running } = this;
    if (running !== null) running.virtualMs += scaled(nowMs - this.chargedUntilMs, running);
    this.chargedUntilMs = nowMs;
    let isCharged = false;
    for (; this.nextTickMs <= nowMs + EPSILON_MS; this.nextTickMs += this.tickMs) isCharged = true;
    for (const thread of this.threads) {
      if (hasWork(thread.vm) === this.queue.includes(thread)) continue;
      if (hasWork(thread.vm)) this.wake(thread);
      else this.sleep(thread);
      isCharged = true;
    }
    if (running === null) return this.queue.length > 0;
    if (!hasWork(running.vm)) return true;
    if (!isCharged) return false;
    const hasUsedSlice = running.virtualMs >= running.deadlineMs;
    if (hasUsedSlice) running.deadlineMs = running.virtualMs + scaled(this.sliceMs, running);
    return hasUsedSlice && this.pick() !== running;
  }

  dispatch(): Vm | null {
    this.running = this.pick();
    return this.running?.vm ?? null;
  }

  private get totalWeight(): number {
    return this.queue.reduce((sum, { vm }) => sum + vm.weight, 0);
  }

  private get meanMs(): number {
    const weighted = this.queue.reduce((sum, { vm, virtualMs }) => sum + vm.weight * virtualMs, 0);
    return weighted / (this.totalWeight || 1);
  }

  private pick(): Thread | null {
    const { meanMs } = this;
    let best: Thread | null = null;
    for (const thread of this.queue) {
      if (thread.virtualMs > meanMs + EPSILON_MS) continue;
      if (best === null || thread.deadlineMs < best.deadlineMs) best = thread;
    }
    return best;
  }

  private sleep(thread: Thread): void {
    const limitMs = scaled(Math.max(2 * this.sliceMs, this.tickMs), thread);
    thread.lagMs = Math.max(0, Math.min(limitMs, this.meanMs - thread.virtualMs));
    this.queue = this.queue.filter((other) => other !== thread);
  }

  private wake(thread: Thread): void {
    const { totalWeight } = this;
    // Joining moves the mean, so the lag is widened by as much as that takes back.
    const widening = totalWeight === 0 ? 0 : (totalWeight + thread.vm.weight) / totalWeight;
    thread.virtualMs = this.meanMs - thread.lagMs * widening;
    thread.deadlineMs = thread.virtualMs + scaled(this.sliceMs, thread);
    this.queue.push(thread);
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
