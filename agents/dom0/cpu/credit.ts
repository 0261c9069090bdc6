import { toMs } from '../../../protocol/spec/units.ts';
import type { Random } from '../../../util/random.ts';
import {
  type Account,
  CreditAccounts,
  type CreditRules,
  PRIORITY,
  TICKS_PER_SLICE,
} from './credit-accounts.ts';
import { EPSILON_MS } from './load.ts';
import { type CpuPolicy, isRunnable, type Scheduler, type Vm } from './scheduler.ts';
import { xenPolicy } from './xen-policy.ts';

/** Xen's credit scheduler on one core, after sched_credit.c of 3.3 and sched/credit.c of 4.17. */
export class CreditScheduler implements Scheduler {
  readonly accounts: CreditAccounts;
  private readonly rateLimitMs: number;
  private runQueue: Account[] = [];
  private running: Account | null = null;
  private dispatchedMs = 0;
  private chargedUntilMs = 0;
  /** A VM of higher priority than the running one has woken. */
  private preempting = false;
  private ticks = 0;

  constructor(
    vms: readonly Vm[],
    private readonly sliceMs: number,
    rateLimitMs: number,
    rules: CreditRules,
    random: Random,
  ) {
    this.accounts = new CreditAccounts(vms, rules, random);
    this.rateLimitMs = Math.min(rateLimitMs, sliceMs);
  }

  get deadlineMs(): number {
    return Math.min(this.nextTickMs, this.turnEndMs);
  }

  mustDispatch(nowMs: number): boolean {
    if (this.running !== null)
      this.accounts.chargeTime(this.running, (nowMs - this.chargedUntilMs) / this.sliceMs);
    this.chargedUntilMs = nowMs;
    while (nowMs + EPSILON_MS >= this.nextTickMs) this.tick();
    this.queueWakers();
    if (this.running === null) return this.runQueue.length > 0;
    return !isRunnable(this.running.vm) || nowMs + EPSILON_MS >= this.turnEndMs;
  }

  dispatch(nowMs: number): Vm | null {
    // What is left of the outgoing VM's slice is forfeited.
    if (this.running !== null && isRunnable(this.running.vm)) this.enqueue(this.running);
    do this.running = this.runQueue.shift() ?? null;
    while (this.running !== null && !isRunnable(this.running.vm));
    this.dispatchedMs = nowMs;
    this.preempting = false;
    return this.running?.vm ?? null;
  }

  private get nextTickMs(): number {
    return ((this.ticks + 1) * this.sliceMs) / TICKS_PER_SLICE;
  }

  private get turnEndMs(): number {
    if (this.running === null) return Number.POSITIVE_INFINITY;
    return this.dispatchedMs + (this.preempting ? this.rateLimitMs : this.sliceMs);
  }

  /** A tick takes the core away only if it finds the running VM past its cap. */
  private tick(): void {
    this.ticks++;
    if (this.running !== null) this.accounts.chargeTick(this.running);
    if (this.ticks % TICKS_PER_SLICE !== 0) return;
    const wereParked = this.accounts.all.filter((account): boolean => account.vm.barred);
    this.accounts.distribute();
    const queued = this.runQueue.filter((account): boolean => !account.vm.barred);
    this.runQueue = [
      ...queued.filter((account): boolean => account.priority !== PRIORITY.over),
      ...queued.filter((account): boolean => account.priority === PRIORITY.over),
    ];
    // A VM that was paused for its cap gets no BOOST priority on its return.
    for (const account of wereParked) if (isRunnable(account.vm)) this.admit(account);
  }

  private queueWakers(): void {
    for (const account of this.accounts.all) {
      if (account === this.running || !isRunnable(account.vm) || this.runQueue.includes(account))
        continue;
      if (account.priority === PRIORITY.under) account.priority = PRIORITY.boost;
      this.admit(account);
    }
  }

  private admit(account: Account): void {
    this.enqueue(account);
    if (this.running !== null && account.priority > this.running.priority) this.preempting = true;
  }

  /** Queues a VM behind all of equal or higher priority. Its credits play no part. */
  private enqueue(account: Account): void {
    const firstLower = this.runQueue.findIndex(
      ({ priority }): boolean => priority < account.priority,
    );
    this.runQueue.splice(firstLower < 0 ? this.runQueue.length : firstLower, 0, account);
  }
}

export const CREDIT_POLICY: CpuPolicy = {
  ...xenPolicy(({ credit }) => credit),
  schedule: (vms, { host: { slice, credit } }, random) =>
    new CreditScheduler(vms, toMs(slice), toMs(credit.rateLimit), credit, random),
};
