import type { Run } from '../../protocol/result/result.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { workloadKindOf } from '../../protocol/spec/workloads/table.ts';
import { coresUsedBy } from '../dispatch/side-by-side.ts';

/** Each doubt makes a point count as this much heavier, so a busy machine soon runs it alone. */
const WEIGHT_OF_DOUBT = 2;
const LEAST_CORES = 0.01;

/** How much real CPU the next run of each of an experiment's points will use, in cores. */
export class CpuForecast {
  private readonly measured = new Map<number, number>();
  /** The most that any point has used, over what was guessed for it. */
  private correction: number | undefined;

  constructor(private readonly specAt: (point: number) => RunSpec) {}

  /** Infinite while nothing is known, so that such a run goes alone. */
  coresAt(point: number): number {
    const measured = this.measured.get(point);
    if (measured !== undefined) return measured;
    const guess = this.guessAt(point);
    if (this.correction === undefined) return guess ?? Number.POSITIVE_INFINITY;
    return (guess ?? 1) * this.correction;
  }

  /** Takes in every attempt that ended, whether or not it counts. One that broke off shows no load. */
  learn(point: number, run: Run): void {
    const used = run.state === 'completed' ? coresUsedBy(run) : Number.POSITIVE_INFINITY;
    const most = Math.max(LEAST_CORES, used, this.measured.get(point) ?? 0);
    const cores = run.fidelity?.verdict === 'good' ? most : most * WEIGHT_OF_DOUBT;
    this.measured.set(point, cores);
    this.correction = Math.max(this.correction ?? 0, cores / (this.guessAt(point) ?? 1));
  }

  private guessAt(point: number): number | undefined {
    const spec = this.specAt(point);
    return workloadKindOf(spec.workload).estimateCores?.(spec.workload, spec);
  }
}
