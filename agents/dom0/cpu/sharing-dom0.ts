import type { KernelLoad } from './kernel-load.ts';
import type { ScheduledGuest } from './scheduled-guest.ts';
import { type Dom0Work, hasWork, type Vm } from './scheduler.ts';

/** dom0 as a VM that competes for core 0. Packets wake it, and it pays for each segment. */
export class SharingDom0 {
  readonly vm: Vm;
  private readonly load: KernelLoad;
  private readonly msPerSegment: number;
  private isOnCore = true;
  private chargedSegments = 0;

  constructor(
    work: Dom0Work,
    private readonly guests: readonly ScheduledGuest[],
  ) {
    this.vm = work.vm;
    this.load = work.load;
    this.msPerSegment = work.msPerSegment;
  }

  get isServing(): boolean {
    return this.isOnCore;
  }

  /** Segments take dom0 microseconds: less than it takes to stall a guest and let it go again. */
  interruptsBriefly({ vm }: ScheduledGuest): boolean {
    return this.isOnCore && !this.load.programHasWork && vm.core === this.vm.core;
  }

  setOnCore(isOnCore: boolean, nowMs: number): void {
    this.isOnCore = isOnCore;
    if (!isOnCore) this.allowBursts(nowMs);
  }

  updateWork(nowMs: number): void {
    let servedSegments = 0;
    this.vm.busy = false;
    for (const { port } of this.guests) {
      servedSegments += port.servedSegments;
      this.vm.busy ||= !this.isOnCore && port.waitsForDom0(nowMs);
    }
    if (servedSegments > this.chargedSegments)
      this.load.owe((servedSegments - this.chargedSegments) * this.msPerSegment);
    this.chargedSegments = servedSegments;
  }

  /**
   * A guest's first packet wakes a sleeping dom0, which may take the core before the second is
   * sent. Only once the scheduler has made dom0 wait does the guest fill its ring undisturbed.
   */
  allowBursts(nowMs: number): void {
    const isAwake = hasWork(this.vm);
    for (const { vm, port } of this.guests)
      port.allowBursts(isAwake || vm.core !== this.vm.core, nowMs);
  }
}
