import type { Vm } from './scheduler.ts';

/* The book-keeping of Xen 3.3's credit scheduler, for one core and VMs of one virtual CPU each. */

export const TICKS_PER_SLICE = 3;
const CREDITS_PER_TICK = 100;
const CREDITS_PER_SLICE = CREDITS_PER_TICK * TICKS_PER_SLICE;

/** Higher runs first. */
export const PRIORITY = { over: 0, under: 1, boost: 2 } as const;

export interface Account {
  readonly vm: Vm;
  credits: number;
  priority: number;
  /** Paused for running past its cap. */
  parked: boolean;
}

export class CreditAccounts {
  readonly all: readonly Account[];
  /** The VMs that a tick has found running. Only they earn credits. */
  private active: Account[] = [];
  /** The active VMs' total debt after the last accounting pass. */
  private deficit = 0;

  constructor(vms: readonly Vm[]) {
    this.all = vms.map(
      (vm): Account => ({ vm, credits: 0, priority: PRIORITY.under, parked: false }),
    );
  }

  /** Whoever a tick finds on the core pays for the whole tick, however briefly it ran. */
  chargeTick(account: Account): void {
    if (account.priority === PRIORITY.boost) account.priority = PRIORITY.under;
    account.credits -= CREDITS_PER_TICK;
    if (!this.active.includes(account)) this.active.unshift(account);
  }

  /** The accounting pass, once a slice. Only here does a VM move between UNDER and OVER. */
  distribute(): void {
    const totalWeight = this.active.reduce((sum, { vm }): number => sum + vm.weight, 0);
    const nextPass: Account[] = [];
    let weightLeft = totalWeight;
    let pool = CREDITS_PER_SLICE + this.deficit;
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
      if (!topUp(account, Math.min(share, limit))) continue;
      // Credits that a capped VM cannot use go to later VMs, so it moves to the front of the list.
      if (share >= limit && someoneCouldTakeMore) nextPass.unshift(account);
      else nextPass.push(account);
    }
    this.active = nextPass;
    this.deficit = Math.max(0, -nextPass.reduce((sum, { credits }): number => sum + credits, 0));
  }
}

function allowance({ vm }: Account): number {
  if (vm.capFraction === null) return Number.POSITIVE_INFINITY;
  // Rounding first keeps 7 % from becoming 21.000000000000004 credits, and so 22.
  return Math.ceil(Math.round(vm.capFraction * CREDITS_PER_SLICE * 1000) / 1000);
}

/** Whether the VM stays active. One with too many unused credits loses them and goes inactive. */
function topUp(account: Account, income: number): boolean {
  account.credits += income;
  if (account.credits < 0) {
    account.priority = PRIORITY.over;
    if (account.credits < -allowance(account)) account.parked = true;
    account.credits = Math.max(account.credits, -CREDITS_PER_SLICE);
    return true;
  }
  account.priority = PRIORITY.under;
  account.parked = false;
  if (account.credits <= CREDITS_PER_SLICE) return true;
  account.credits = 0;
  return false;
}
