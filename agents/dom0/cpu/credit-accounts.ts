import type { Random } from '../../../util/random.ts';
import type { Vm } from './scheduler.ts';

/* The book-keeping of Xen's credit scheduler, for one core and VMs of one virtual CPU each. */

export const TICKS_PER_SLICE = 3;
const CREDITS_PER_TICK = 100;
const CREDITS_PER_SLICE = CREDITS_PER_TICK * TICKS_PER_SLICE;

/** Higher runs first. */
export const PRIORITY = { over: 0, under: 1, boost: 2 } as const;

export interface Account {
  readonly vm: Vm;
  credits: number;
  priority: number;
}

export interface CreditRules {
  /** Credit is dealt out for all of a pool's cores, also those that pinned VMs cannot use. */
  cores: number;
  /** `tick` is the book-keeping of Xen 3.3, and `exact` that of 4.17. */
  charging: 'tick' | 'exact';
}

export class CreditAccounts {
  readonly all: readonly Account[];
  /** The VMs that a tick has found running. Only they earn credits. */
  private active: Account[] = [];
  /** The active VMs' total debt after the last accounting pass. */
  private deficit = 0;

  constructor(
    vms: readonly Vm[],
    private readonly rules: CreditRules,
    random: Random,
  ) {
    // VMs were idle before their loads began, and busy ones keep that credit among themselves.
    this.all = vms.map((vm): Account => {
      const credits = this.afterHoarding((1 + random()) * CREDITS_PER_SLICE);
      return { vm, credits, priority: PRIORITY.under };
    });
  }

  /** Under `tick`, whoever a tick finds on the core pays for all of it, however briefly it ran. */
  chargeTick(account: Account): void {
    if (account.priority === PRIORITY.boost) account.priority = PRIORITY.under;
    if (this.rules.charging === 'tick') account.credits -= CREDITS_PER_TICK;
    if (!this.active.includes(account)) this.active.unshift(account);
  }

  /** Even a VM that is not active pays, so its debt grows unnoticed until a tick finds it. */
  chargeTime(account: Account, slices: number): void {
    if (this.rules.charging === 'exact') account.credits -= slices * CREDITS_PER_SLICE;
  }

  /** The accounting pass, once a slice. Only here does a VM move between UNDER and OVER. */
  distribute(): void {
    const totalWeight = this.active.reduce((sum, { vm }): number => sum + vm.weight, 0);
    const nextPass: Account[] = [];
    let weightLeft = totalWeight;
    let pool = CREDITS_PER_SLICE * this.rules.cores + this.deficit;
    let balance = 0;
    let someoneCouldTakeMore = false;
    for (const account of this.active) {
      const { weight } = account.vm;
      weightLeft -= weight;
      const share = Math.ceil((pool * weight) / totalWeight);
      const limit = Math.min(
        CREDITS_PER_SLICE + Math.ceil((this.deficit * weight) / totalWeight),
        allowance(account),
      );
      if (share < limit) someoneCouldTakeMore = true;
      else if (weightLeft > 0) pool += Math.ceil(((share - limit) * totalWeight) / weightLeft);
      topUp(account, Math.min(share, limit));
      const isHoarding = account.credits > CREDITS_PER_SLICE;
      if (isHoarding) account.credits = this.afterHoarding(account.credits);
      balance += account.credits;
      if (isHoarding) continue;
      // Credits that a capped VM cannot use go to later VMs, so it moves to the front of the list.
      if (share >= limit && someoneCouldTakeMore) nextPass.unshift(account);
      else nextPass.push(account);
    }
    this.active = nextPass;
    this.deficit = Math.max(0, -balance);
  }

  /** A VM with too many unused credits goes inactive. Xen 3.3 takes them all, and 4.17 half. */
  private afterHoarding(credits: number): number {
    return this.rules.charging === 'exact' ? credits / 2 : 0;
  }
}

function allowance({ vm }: Account): number {
  if (vm.capFraction === null) return Number.POSITIVE_INFINITY;
  // Rounding first keeps 7 % from becoming 21.000000000000004 credits, and so 22.
  return Math.ceil(Math.round(vm.capFraction * CREDITS_PER_SLICE * 1000) / 1000);
}

/** A VM that has run past its cap is parked until it is out of debt. */
function topUp(account: Account, income: number): void {
  account.credits += income;
  const isInDebt = account.credits < 0;
  account.priority = isInDebt ? PRIORITY.over : PRIORITY.under;
  account.vm.barred = isInDebt && (account.vm.barred || account.credits < -allowance(account));
  account.credits = Math.max(account.credits, -CREDITS_PER_SLICE);
}
