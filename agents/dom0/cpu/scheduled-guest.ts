import type { GuestPort } from '../guest-port.ts';
import type { GuestPrograms } from '../machine.ts';
import { hasWork, type Vm } from './scheduler.ts';

const MIN_LOOK_INTERVAL_MS = 0.1;
const MAX_LOOK_INTERVAL_MS = 1;
/** Checks for idle programs grow rarer in a long turn, which lengthens it by this share at most. */
const LOOK_INTERVAL_SHARE = 0.1;
/** Programs wake unseen for at most a watch's interval and the slowest kernel's tick. */
const MOST_UNSEEN_MS = 12;

/**
 * Tells the scheduler whether a real guest has work, and keeps its programs in step with the
 * schedule. A guest that waits for its core is stalled. One that sleeps is left free, so that its
 * timers can wake it.
 */
export class ScheduledGuest {
  /** False while it has its core to itself. */
  takesTurns = false;
  turns = 0;
  onCoreMs = 0;
  freezes = 0;
  endedStallsMs = 0;
  longestStallMs = 0;
  /** When the pause under way ends. */
  resumeMs = Number.POSITIVE_INFINITY;
  private stalled = false;
  private stallStartMs = 0;
  private turnStartMs = 0;
  private nextLookMs = 0;
  /** The port's activity when the programs were last seen asleep; -1 if they were not. */
  private activityWhenAsleep = -1;
  private onCoreMsWhenAsleep = 0;

  constructor(
    readonly vm: Vm,
    readonly port: GuestPort,
    private readonly programs: GuestPrograms,
  ) {}

  get isAsleep(): boolean {
    return this.takesTurns && !this.port.onCore && !this.mustWait;
  }

  get deadlineMs(): number {
    return this.keepsCoreUnlessIdle ? this.nextLookMs : Number.POSITIVE_INFINITY;
  }

  turnBegan(nowMs: number): void {
    this.turns++;
    this.turnStartMs = nowMs;
    this.nextLookMs = nowMs + MIN_LOOK_INTERVAL_MS;
    this.activityWhenAsleep = -1;
    this.vm.busy = true;
  }

  turnEnded(nowMs: number): void {
    this.onCoreMs += nowMs - this.turnStartMs;
  }

  /** Brings `vm.busy` up to date. The guest's device must be read between one call and the next. */
  updateWork(nowMs: number): void {
    if (!this.port.onCore) this.vm.busy ||= this.port.waitsForGuest;
    else if (this.keepsCoreUnlessIdle && nowMs >= this.nextLookMs) this.look(nowMs);
  }

  /** Wakes a sleeping guest whose programs have run of their own accord. */
  watch(): void {
    if (!this.isAsleep) return;
    const ranMs = this.programs.ranMs();
    this.vm.unseenMs += ranMs;
    if (ranMs > 0) this.vm.busy = true;
  }

  /** All its stalls so far, with the one under way. */
  stalledMs(nowMs: number): number {
    return this.endedStallsMs + (this.stalled ? nowMs - this.stallStartMs : 0);
  }

  applyStall(nowMs: number): void {
    const stalled = !this.port.onCore && this.mustWait;
    if (stalled === this.stalled) return;
    this.stalled = stalled;
    this.programs.setStalled(stalled);
    if (stalled) {
      this.freezes++;
      this.stallStartMs = nowMs;
    } else {
      this.endedStallsMs += nowMs - this.stallStartMs;
      this.longestStallMs = Math.max(this.longestStallMs, nowMs - this.stallStartMs);
    }
  }

  private get mustWait(): boolean {
    return hasWork(this.vm) || this.vm.paused || this.vm.barred;
  }

  /** While its modelled load has work, a guest keeps its core whatever its programs do. */
  private get keepsCoreUnlessIdle(): boolean {
    return this.takesTurns && this.port.onCore && !this.vm.load.hasWork;
  }

  /** The kernel's count of CPU time is exact only now. What the turns do not cover was unseen. */
  private noteAsleep(nowMs: number): void {
    this.activityWhenAsleep = this.port.activity;
    const onCoreMs = this.onCoreMs + nowMs - this.turnStartMs;
    const excessMs = this.programs.ranMs() - (onCoreMs - this.onCoreMsWhenAsleep);
    this.vm.unseenMs += Math.max(0, Math.min(MOST_UNSEEN_MS, excessMs));
    this.onCoreMsWhenAsleep = onCoreMs;
  }

  private look(nowMs: number): void {
    // A program may send and fall asleep after the device was read, so wait for a second read.
    if (this.activityWhenAsleep === this.port.activity) this.vm.busy = false;
    else if (!this.stalled && !this.programs.areRunning()) this.noteAsleep(nowMs);
    else {
      const intervalMs = (nowMs - this.turnStartMs) * LOOK_INTERVAL_SHARE;
      this.nextLookMs =
        nowMs + Math.min(MAX_LOOK_INTERVAL_MS, Math.max(MIN_LOOK_INTERVAL_MS, intervalMs));
    }
  }
}
