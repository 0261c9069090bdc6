import type { Random } from '../../../util/random.ts';

/**
 * Two schedules then part by about half a round of three VMs in each stint, so two hosts with 30 ms
 * slices meet in all phases within a minute. It is chosen for that, and is no measured drift.
 */
const MOST_STRETCH = 0.02;
const PERIODS_PER_STINT = 100;

/**
 * Lets a schedule run a little slow or fast, in stints, and exactly on time on average. Two real
 * hosts do not keep their phase, and how long a packet waits at the second depends on it.
 */
export class Wander {
  private stretch = 0;
  private stintEndMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly periodMs: number,
    private readonly random: Random,
  ) {}

  /** By which share the schedule's times are too long now. `clockMs` never goes back. */
  stretchAt(clockMs: number): number {
    if (clockMs >= this.stintEndMs) {
      this.stretch = (2 * this.random() - 1) * MOST_STRETCH;
      this.stintEndMs = clockMs + PERIODS_PER_STINT * this.periodMs;
    }
    return this.stretch;
  }
}
