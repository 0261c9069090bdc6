import type { KernelLoad } from './kernel-load.ts';
import type { ScheduledGuest } from './scheduled-guest.ts';
import { type Dom0Work, hasWork, type Vm } from './scheduler.ts';

/** A stall costs this much real CPU, and most of dom0's turns last microseconds. */
const BRIEF_TURN_MS = 1;

/** dom0 as a VM that competes for core 0. Packets wake it, and it pays for each segment. */
export class SharingDom0 {
  readonly vm: Vm;
  private readonly load: KernelLoad;
  private readonly msPerSegment: number;
  private isOnCore = true;
  private turnStartMs = 0;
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

  /** Whether dom0 will have let go of the guest's core before stalling it would pay. */
  interruptsBriefly({ vm }: ScheduledGuest, nowMs: number): boolean {
    if (!this.isOnCore || this.load.programHasWork || vm.paused || vm.core !== this.vm.core)
      return false;
    return nowMs - this.turnStartMs + this.load.owedMs < BRIEF_TURN_MS;
  }

  setOnCore(isOnCore: boolean, nowMs: number): void {
    this.isOnCore = isOnCore;
    if (isOnCore) this.turnStartMs = nowMs;
    else this.allowBursts(nowMs);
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
   * Xen's own traces of its run queue show this.
   */
  allowBursts(nowMs: number): void {
    const isAwake = hasWork(this.vm);
    for (const { vm, port } of this.guests)
      port.allowBursts(isAwake || vm.core !== this.vm.core, nowMs);
  }
}
