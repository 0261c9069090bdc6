import { toMs } from '../../../protocol/spec/units.ts';
import { EPSILON_MS } from './load.ts';
import { type CpuPolicy, hasWork, type Scheduler, type Vm } from './scheduler.ts';

/** Round robin without boost (paper §2): a VM keeps the core for a slice, or until it is idle. */
export class TurnsScheduler implements Scheduler {
  deadlineMs: number = Number.POSITIVE_INFINITY;
  private holder: Vm | null = null;
  private nextIndex = 0;

  constructor(
    private readonly vms: readonly Vm[],
    private readonly sliceMs: number,
  ) {}

  mustDispatch(nowMs: number): boolean {
    if (this.holder === null) return this.vms.some(hasWork);
    return nowMs + EPSILON_MS >= this.deadlineMs || !hasWork(this.holder);
  }

  dispatch(nowMs: number): Vm | null {
    this.holder = this.nextWithWork();
    this.deadlineMs = this.holder === null ? Number.POSITIVE_INFINITY : nowMs + this.sliceMs;
    return this.holder;
  }

  private nextWithWork(): Vm | null {
    for (let asked = 0; asked < this.vms.length; asked++) {
      const vm = this.vms[this.nextIndex] as Vm;
      this.nextIndex = (this.nextIndex + 1) % this.vms.length;
      if (hasWork(vm)) return vm;
    }
    return null;
  }
}

export const TURNS_POLICY: CpuPolicy = {
  schedule: (vms, { host }) => new TurnsScheduler(vms, toMs(host.slice)),
  servesOnlyOffCore: true,
};
