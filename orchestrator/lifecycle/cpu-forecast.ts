import type { Run } from '../../protocol/result/result.ts';
import { coresUsedBy } from '../dispatch/side-by-side.ts';
import type { PointOutline } from '../planning/outline.ts';

/** Each doubt makes a point count as this much heavier, so a busy machine soon runs it alone. */
const WEIGHT_OF_DOUBT = 2;
const LEAST_CORES = 0.01;

/** How much real CPU the next run of each of an experiment's points will use, in cores. */
export class CpuForecast {
  private readonly measured = new Map<number, number>();
  /** The most that any point without a guess has used. It stands in for the others like it. */
  private unguessed: number | undefined;

  constructor(private readonly points: PointOutline[]) {}

  /** Infinite while nothing is known, so that such a run goes alone. */
  coresAt(point: number): number {
    const known = this.measured.get(point) ?? this.guessAt(point) ?? this.unguessed;
    return known ?? Number.POSITIVE_INFINITY;
  }

  /** Takes in every attempt that ended, whether or not it counts. One that broke off shows no load. */
  learn(point: number, run: Run): void {
    const used = run.state === 'completed' ? coresUsedBy(run) : Number.POSITIVE_INFINITY;
    const most = Math.max(LEAST_CORES, used, this.measured.get(point) ?? 0);
    const cores = run.fidelity?.verdict === 'good' ? most : most * WEIGHT_OF_DOUBT;
    this.measured.set(point, cores);
    if (this.guessAt(point) === undefined) this.unguessed = Math.max(this.unguessed ?? 0, cores);
  }

  private guessAt(point: number): number | undefined {
    const guess = this.points[point]?.cores;
    // A guess of a whole core says only that the spec shows nothing that holds the run back.
    return guess !== undefined && guess < 1 ? guess : undefined;
  }
}
