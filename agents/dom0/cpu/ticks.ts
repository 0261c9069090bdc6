import { EPSILON_MS } from './load.ts';

/** A kernel's periodic timer. */
export class Ticks {
  constructor(
    private readonly intervalMs: number,
    public nextMs: number,
  ) {}

  isDue(nowMs: number): boolean {
    return this.nextMs <= nowMs + EPSILON_MS;
  }

  /** Moves on by one tick, and gives the time of the one that has passed. */
  take(): number {
    const atMs = this.nextMs;
    this.nextMs += this.intervalMs;
    return atMs;
  }

  /** The first tick to come that is not before `atMs`. */
  firstFrom(atMs: number): number {
    const skipped = Math.ceil((atMs - EPSILON_MS - this.nextMs) / this.intervalMs);
    return this.nextMs + Math.max(0, skipped) * this.intervalMs;
  }
}
