import type { Recording } from '../../../protocol/spec/files/stall-file.ts';
import { EPSILON_MS, type Load } from './load.ts';
import { type CpuPolicy, isRunnable, type Scheduler, type Vm } from './scheduler.ts';

/** Gives one VM the core between the stalls of a recording, which plays in a loop. */
export class ReplayScheduler implements Scheduler {
  /** Of the next edge. An odd one ends a stall. */
  private index = 0;
  private loops = 0;
  private isRunning = false;

  constructor(
    private readonly vm: Vm,
    private readonly recording: Recording,
    /** The recording's time at the core's time zero. */
    private readonly startMs: number,
  ) {
    // Now, since passing many stalls at time zero would make dom0 late.
    this.passEdges(0);
  }

  get deadlineMs(): number {
    const { edgesMs, lengthMs } = this.recording;
    const edgeMs = edgesMs[this.index] ?? Number.POSITIVE_INFINITY;
    return this.loops * lengthMs + edgeMs - this.startMs;
  }

  mustDispatch(nowMs: number): boolean {
    this.passEdges(nowMs);
    return this.isRunning !== isRunnable(this.vm);
  }

  dispatch(): Vm | null {
    this.isRunning = isRunnable(this.vm);
    return this.isRunning ? this.vm : null;
  }

  /** Edges that fall together pass together, so a stall may span the end of the loop. */
  private passEdges(nowMs: number): void {
    while (this.deadlineMs <= nowMs + EPSILON_MS) {
      this.index = (this.index + 1) % this.recording.edgesMs.length;
      if (this.index === 0) this.loops++;
    }
    this.vm.barred = this.index % 2 === 1;
  }
}

/** With it a guest keeps its core until the next stall, so dom0 need not watch its programs. */
const ENDLESS_LOAD: Load = {
  fraction: 1,
  hasWork: true,
  setFraction: (): void => {},
  run: (): void => {},
  nextChangeMs: (): number => Number.POSITIVE_INFINITY,
};

export const REPLAY_POLICY: CpuPolicy = {
  schedule([vm], { host, recording = { lengthMs: 0, edgesMs: [] } }, random): Scheduler {
    const startMs = host.replay.start === 'random' ? random() * recording.lengthMs : 0;
    return new ReplayScheduler(vm as Vm, recording, startMs);
  },
  load: (): Load => ENDLESS_LOAD,
  followsWorkloadClock: true,
};
