import { LOAD_PERIOD_MS } from '../../../protocol/spec/guest.ts';

/** Instants closer than this are the same instant; sums of floating-point milliseconds are never exact. */
export const EPSILON_MS = 1e-6;

/** Modelled work. It takes time on an emulated core and none on a real one. */
export interface Load {
  readonly fraction: number;
  readonly hasWork: boolean;
  setFraction(fraction: number): void;
  /** Lets time pass, never beyond `nextChangeMs`. */
  run(fromMs: number, toMs: number, onCore: boolean): void;
  /** No later than when `hasWork` changes, if the VM stays where it is. */
  nextChangeMs(nowMs: number, onCore: boolean): number;
}

/** Is owed its fraction of every period. Work not done carries over, up to a bound. */
export class OwedLoad implements Load {
  fraction: number;
  private readonly maxOwedMs: number;
  private owedMs = 0;
  private nextPeriodMs: number;

  constructor(fraction: number, phaseMs: number, maxOwedMs: number) {
    this.fraction = fraction;
    this.nextPeriodMs = phaseMs;
    this.maxOwedMs = maxOwedMs;
  }

  get hasWork(): boolean {
    return this.owedMs > EPSILON_MS;
  }

  setFraction(fraction: number): void {
    this.fraction = fraction;
    if (fraction === 0) this.owedMs = 0;
  }

  owe(workMs: number): void {
    this.owedMs = Math.min(this.maxOwedMs, this.owedMs + workMs);
  }

  run(fromMs: number, toMs: number, onCore: boolean): void {
    let atMs = fromMs;
    for (; this.nextPeriodMs <= toMs + EPSILON_MS; this.nextPeriodMs += LOAD_PERIOD_MS) {
      if (onCore) this.work(this.nextPeriodMs - atMs);
      this.owe(this.fraction * LOAD_PERIOD_MS);
      atMs = this.nextPeriodMs;
    }
    if (onCore) this.work(toMs - atMs);
  }

  nextChangeMs(nowMs: number, onCore: boolean): number {
    if (!this.hasWork) return this.fraction > 0 ? this.nextPeriodMs : Number.POSITIVE_INFINITY;
    if (!onCore) return Number.POSITIVE_INFINITY;
    // Each period that begins before the work is done adds more. No turn is long enough to reach the bound.
    const horizonMs = nowMs + this.maxOwedMs;
    let doneMs = nowMs + this.owedMs;
    for (
      let atMs = this.nextPeriodMs;
      atMs <= doneMs + EPSILON_MS && atMs < horizonMs;
      atMs += LOAD_PERIOD_MS
    ) {
      doneMs += this.fraction * LOAD_PERIOD_MS;
    }
    return doneMs;
  }

  private work(durationMs: number): void {
    this.owedMs = Math.max(0, this.owedMs - durationMs);
  }
}

/** Which clock a duty cycle reads to see whether it has spun for long enough. */
export type LoadClock = 'cpu' | 'wall';

/** A program that spins for its fraction of a period, sleeps for the rest of one, and starts again. */
export class DutyCycleLoad implements Load {
  fraction: number;
  hasWork = false;
  private readonly clock: LoadClock;
  private wakeMs: number;
  private spinLeftMs = 0;
  /** It has read the clock that it spins on, which it can only do on the core. */
  private spinning = false;

  constructor(fraction: number, phaseMs: number, clock: LoadClock) {
    this.fraction = fraction;
    this.wakeMs = phaseMs;
    this.clock = clock;
  }

  setFraction(fraction: number): void {
    this.fraction = fraction;
    if (fraction === 0) this.hasWork = false;
  }

  run(fromMs: number, toMs: number, onCore: boolean): void {
    if (this.hasWork) this.spin(fromMs, toMs, onCore);
    if (this.hasWork || this.fraction === 0 || toMs + EPSILON_MS < this.wakeMs) return;
    this.hasWork = true;
    this.spinning = false;
    this.spinLeftMs = this.fraction * LOAD_PERIOD_MS;
  }

  nextChangeMs(nowMs: number, onCore: boolean): number {
    if (!this.hasWork)
      return this.fraction > 0 ? Math.max(nowMs, this.wakeMs) : Number.POSITIVE_INFINITY;
    return onCore ? nowMs + Math.max(0, this.spinLeftMs) : Number.POSITIVE_INFINITY;
  }

  private spin(fromMs: number, toMs: number, onCore: boolean): void {
    this.spinning ||= onCore;
    if (onCore || (this.spinning && this.clock === 'wall')) this.spinLeftMs -= toMs - fromMs;
    if (!onCore || this.spinLeftMs > EPSILON_MS) return;
    this.hasWork = false;
    this.wakeMs = toMs + (1 - this.fraction) * LOAD_PERIOD_MS;
  }
}
