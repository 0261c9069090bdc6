import { LOAD_PERIOD_MS } from '../../../protocol/spec/schedulers/kind.ts';

/** Times closer than this count as equal, since floating-point sums are never exact. */
export const EPSILON_MS = 1e-6;

/** Modelled work. It takes time on an emulated core and none on a real one. */
export interface Load {
  readonly fraction: number;
  readonly hasWork: boolean;
  setFraction(fraction: number): void;
  /** Lets time pass, never beyond `nextChangeMs`. */
  run(fromMs: number, toMs: number, onCore: boolean): void;
  /** When `hasWork` may next change, if the VM stays on or off the core as it is now. */
  nextChangeMs(nowMs: number, onCore: boolean): number;
}

/** Each period brings `fraction` of a period of work. What is left carries over, to a bound. */
export class OwedLoad implements Load {
  fraction: number;
  private owedMs = 0;
  private nextPeriodMs: number;

  constructor(
    fraction: number,
    phaseMs: number,
    private readonly maxOwedMs: number,
  ) {
    this.fraction = fraction;
    this.nextPeriodMs = phaseMs;
  }

  get hasWork(): boolean {
    return this.owedMs > EPSILON_MS;
  }

  setFraction(fraction: number): void {
    this.fraction = fraction;
    if (fraction === 0) this.owedMs = 0;
  }

  run(fromMs: number, toMs: number, onCore: boolean): void {
    let atMs = fromMs;
    for (; this.nextPeriodMs <= toMs + EPSILON_MS; this.nextPeriodMs += LOAD_PERIOD_MS) {
      if (onCore) this.work(this.nextPeriodMs - atMs);
      this.owedMs = Math.min(this.maxOwedMs, this.owedMs + this.fraction * LOAD_PERIOD_MS);
      atMs = this.nextPeriodMs;
    }
    if (onCore) this.work(toMs - atMs);
  }

  nextChangeMs(nowMs: number, onCore: boolean): number {
    if (!this.hasWork) return this.fraction > 0 ? this.nextPeriodMs : Number.POSITIVE_INFINITY;
    if (!onCore) return Number.POSITIVE_INFINITY;
    // Each period that begins before the work is done adds more. One turn never hits the bound.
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

/**
 * Which clock a duty cycle reads to see whether it has spun for long enough. The paper does not
 * say. `cpu` is the default because it makes a load an amount of work, as under `turns`.
 */
export type LoadClock = 'cpu' | 'wall';

/** A program that spins for its fraction of a period, sleeps for the rest, and starts again. */
export class DutyCycleLoad implements Load {
  fraction: number;
  hasWork = false;
  private wakeMs: number;
  private spinLeftMs = 0;
  /** The program has read its clock and begun to spin, which it can do only on the core. */
  private spinning = false;

  constructor(
    fraction: number,
    phaseMs: number,
    private readonly clock: LoadClock,
  ) {
    this.fraction = fraction;
    this.wakeMs = phaseMs;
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
