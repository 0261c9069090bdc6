import { toMs } from '../../../protocol/spec/units.ts';
import { EPSILON_MS } from './load.ts';
import { type CpuPolicy, hasWork, isRunnable, type Scheduler, type Vm } from './scheduler.ts';
import { Ticks } from './ticks.ts';
import { xenPolicy } from './xen-policy.ts';

/* The rules and constants of xen/common/sched/credit2.c in Xen 4.17. Credit is counted in ms. */

const INITIAL_CREDIT_MS = 10;
const LEAST_CREDIT_MS = -10;
const MOST_CREDIT_MS = 10.5;
const SHORTEST_TIMER_MS = 0.5;
const LONGEST_TIMER_MS = 10;
/** A waker may ask for the core this long before the rate limit is over. */
const WAKE_TOLERANCE_MS = 0.05;
const CAP_PERIOD_MS = 10;

interface Account {
  readonly vm: Vm;
  creditMs: number;
  /** What its cap leaves it of this period; infinite without a cap. */
  budgetMs: number;
}

const budgetOf = ({ capFraction }: Vm): number =>
  (capFraction ?? Number.POSITIVE_INFINITY) * CAP_PERIOD_MS;

/** Xen's credit2 on one core: the VM with the most credit runs. There is no tick and no boost. */
export class Credit2Scheduler implements Scheduler {
  private readonly accounts: readonly Account[];
  private readonly largestWeight: number;
  /** Those that wait, by falling credit. */
  private runQueue: Account[] = [];
  private running: Account | null = null;
  private dispatchedMs = 0;
  private burntUntilMs = 0;
  private timerMs = Number.POSITIVE_INFINITY;
  private readonly capPeriods: Ticks;

  constructor(
    vms: readonly Vm[],
    private readonly rateLimitMs: number,
  ) {
    this.accounts = vms.map((vm) => ({ vm, creditMs: INITIAL_CREDIT_MS, budgetMs: budgetOf(vm) }));
    this.largestWeight = Math.max(...vms.map(({ weight }) => weight));
    const hasCaps = vms.some(({ capFraction }) => capFraction !== null);
    this.capPeriods = new Ticks(CAP_PERIOD_MS, hasCaps ? CAP_PERIOD_MS : Number.POSITIVE_INFINITY);
  }

  get deadlineMs(): number {
    return Math.min(this.timerMs, this.capPeriods.nextMs);
  }

  mustDispatch(nowMs: number): boolean {
    this.burn(nowMs);
    while (this.capPeriods.isDue(nowMs)) this.renewBudgets();
    const isAskedFor = this.queueWakers(nowMs);
    const { running } = this;
    if (running === null) return this.runQueue.length > 0;
    if (!hasWork(running.vm)) return true;
    if (!isAskedFor && nowMs + EPSILON_MS < this.timerMs) return false;
    if (running.budgetMs <= EPSILON_MS) return true;
    const isProtected = nowMs + EPSILON_MS < this.dispatchedMs + this.rateLimitMs;
    if (!isProtected && this.bestWaitingMs > running.creditMs + EPSILON_MS) return true;
    this.setTimer(running, nowMs);
    return false;
  }

  dispatch(nowMs: number): Vm | null {
    const outgoing = this.running;
    this.running = this.runQueue.shift() ?? null;
    this.dispatchedMs = nowMs;
    this.timerMs = Number.POSITIVE_INFINITY;
    // The outgoing VM is queued only after the timer is set, so two busy VMs take turns of 10 ms.
    // Xen 4.21 changed that.
    if (this.running !== null) this.setTimer(this.running, nowMs);
    if (outgoing !== null) outgoing.vm.barred = outgoing.budgetMs <= EPSILON_MS;
    return this.running?.vm ?? null;
  }

  private get bestWaitingMs(): number {
    return this.runQueue[0]?.creditMs ?? Number.NEGATIVE_INFINITY;
  }

  private burn(nowMs: number): void {
    const { running } = this;
    const ranMs = nowMs - this.burntUntilMs;
    this.burntUntilMs = nowMs;
    if (running === null) return;
    const burntMs = (ranMs * this.largestWeight) / running.vm.weight;
    running.creditMs = Math.max(LEAST_CREDIT_MS, running.creditMs - burntMs);
    running.budgetMs -= ranMs;
  }

  private renewBudgets(): void {
    this.capPeriods.take();
    for (const account of this.accounts) {
      const budgetMs = budgetOf(account.vm);
      account.budgetMs = Math.min(budgetMs, account.budgetMs + budgetMs);
      if (account.budgetMs > EPSILON_MS) account.vm.barred = false;
    }
  }

  /** Whether one of them asks for the core. One that may not ask waits for the timer. */
  private queueWakers(nowMs: number): boolean {
    const { running } = this;
    if (this.runQueue.some(({ vm }) => !isRunnable(vm)))
      this.runQueue = this.runQueue.filter(({ vm }) => isRunnable(vm));
    const mayAsk = nowMs - this.dispatchedMs > this.rateLimitMs - WAKE_TOLERANCE_MS;
    let isAskedFor = false;
    for (const account of this.accounts) {
      if (account === running || !isRunnable(account.vm) || this.runQueue.includes(account))
        continue;
      const { creditMs } = account;
      const firstLower = this.runQueue.findIndex((other) => other.creditMs + EPSILON_MS < creditMs);
      this.runQueue.splice(firstLower < 0 ? this.runQueue.length : firstLower, 0, account);
      isAskedFor ||= mayAsk && running !== null && creditMs > running.creditMs + EPSILON_MS;
    }
    return isAskedFor;
  }

  /** It runs until its credit falls to the best waiter's, or to nothing. */
  private setTimer(running: Account, nowMs: number): void {
    if (Math.max(running.creditMs, this.bestWaitingMs) <= EPSILON_MS) this.resetCredit(running);
    const leadMs = running.creditMs - Math.max(0, this.bestWaitingMs);
    const wantedMs = Math.min(running.budgetMs, (leadMs * running.vm.weight) / this.largestWeight);
    const shortestMs = Math.max(SHORTEST_TIMER_MS, this.dispatchedMs + this.rateLimitMs - nowMs);
    this.timerMs = nowMs + Math.max(shortestMs, Math.min(LONGEST_TIMER_MS, wantedMs));
  }

  private resetCredit(running: Account): void {
    const grantMs = INITIAL_CREDIT_MS * (running.creditMs === LEAST_CREDIT_MS ? 2 : 1);
    for (const account of this.accounts)
      account.creditMs = Math.min(MOST_CREDIT_MS, account.creditMs + grantMs);
  }
}

export const CREDIT2_POLICY: CpuPolicy = {
  ...xenPolicy(({ credit2 }) => credit2),
  schedule: (vms, { host }) => new Credit2Scheduler(vms, toMs(host.credit2.rateLimit)),
};
