import type { Scheduler, Vm } from './scheduler.ts';
import type { Wander } from './wander.ts';

/** May change which VMs are busy, but must not call back into the core. */
export interface TurnListener {
  turnBegan(vm: Vm, nowMs: number): void;
  turnEnded(vm: Vm, nowMs: number): void;
  /** The core changed hands on a timer, this long after the timer was due. */
  boundaryPassed(latenessMs: number): void;
}

/**
 * One emulated core: its VMs' loads and its scheduler, on a clock of their own. Boundaries fall at
 * their exact times on that clock, so small delays in waking up never add up. When dom0 is later
 * than `toleranceMs` the clock slips instead, so that a stall of the real machine costs nobody a
 * turn.
 */
export class Core {
  holder: Vm | null = null;
  private listener: TurnListener | null = null;
  private clockMs = 0;
  /** The caller's clock minus this core's clock. */
  private offsetMs = 0;
  private nextEventMs = 0;
  /** By which share a millisecond of this core's is longer than the caller's, for now. */
  private stretch = 0;

  constructor(
    readonly vms: readonly Vm[],
    private readonly scheduler: Scheduler,
    private readonly toleranceMs: number,
    private readonly wander?: Wander,
  ) {}

  get isRunning(): boolean {
    return this.listener !== null;
  }

  get deadlineMs(): number {
    const { nextEventMs } = this;
    if (!this.isRunning || !Number.isFinite(nextEventMs)) return Number.POSITIVE_INFINITY;
    return nextEventMs + this.offsetMs + (nextEventMs - this.clockMs) * this.stretch;
  }

  /** Plays the loads unobserved, so that a run meets them in their steady state. */
  warmUp(durationMs: number): void {
    this.runUntil(this.clockMs + durationMs, 0);
  }

  start(listener: TurnListener, nowMs: number): void {
    this.listener = listener;
    this.offsetMs = nowMs - this.clockMs;
    if (this.holder !== null) listener.turnBegan(this.holder, nowMs);
    this.advance(nowMs);
  }

  stop(nowMs: number): void {
    if (this.holder !== null) this.listener?.turnEnded(this.holder, nowMs);
    this.listener = null;
  }

  /** Call this at `deadlineMs`, and whenever a VM's work or load has changed. */
  advance(nowMs: number): void {
    if (!this.isRunning) return;
    const { deadlineMs } = this;
    const isDue = nowMs >= deadlineMs;
    const latenessMs = Math.max(0, nowMs - deadlineMs);
    const slipMs = Math.max(0, latenessMs - this.toleranceMs);
    this.offsetMs += slipMs;
    const passedMs = Math.max(0, nowMs - this.offsetMs - this.clockMs) / (1 + this.stretch);
    this.offsetMs += passedMs * this.stretch;
    // Rounding must not leave the clock a hair short of a deadline that has come.
    const untilMs = Math.max(this.clockMs + passedMs, isDue ? this.nextEventMs : 0);
    const changedHands = this.runUntil(untilMs, nowMs);
    this.stretch = this.wander?.stretchAt(this.clockMs) ?? 0;
    // When the clock slips, the next change of turn is late too, so that lateness is reported.
    if (changedHands || slipMs > 0) this.listener?.boundaryPassed(latenessMs);
  }

  /** Says whether a timer made the core change hands. */
  private runUntil(untilMs: number, nowMs: number): boolean {
    let changedHands = false;
    while (this.nextEventMs <= untilMs)
      changedHands = this.step(this.nextEventMs, nowMs) || changedHands;
    this.step(untilMs, nowMs);
    return changedHands;
  }

  private step(toMs: number, nowMs: number): boolean {
    for (const vm of this.vms) vm.load.run(this.clockMs, toMs, vm === this.holder);
    this.clockMs = toMs;
    let changedHands = false;
    while (this.scheduler.mustDispatch(toMs)) {
      if (this.holder !== null) this.listener?.turnEnded(this.holder, nowMs);
      this.holder = this.scheduler.dispatch(toMs);
      if (this.holder !== null) this.listener?.turnBegan(this.holder, nowMs);
      changedHands = true;
    }
    let nextEventMs = this.scheduler.deadlineMs;
    for (const vm of this.vms)
      nextEventMs = Math.min(nextEventMs, vm.load.nextChangeMs(toMs, vm === this.holder));
    this.nextEventMs = nextEventMs;
    return changedHands;
  }
}
