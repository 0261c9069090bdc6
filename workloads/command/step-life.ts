import { eventKindOf, type TimedEvent } from '../../protocol/spec/events/table.ts';
import type { Step } from '../../protocol/spec/workloads/command/steps.ts';
import { deferred } from '../../util/promises.ts';
import type { GuestProgram, ProgramFamily, StepControl, WorkloadGuest } from '../workload.ts';
import { STREAMS, type StepOutput } from './step-output.ts';

export interface Ending {
  exitCode: number;
  /** It ended badly, and neither an event nor the end of the run made it. */
  hasFailed: boolean;
}

/** A step's program from its first start to its last end, with the kills and restarts between. */
export class StepLife implements StepControl {
  /** An event ended its last start. */
  wasKilled = false;
  /** Unset until it begins. */
  #program: (GuestProgram & Partial<ProgramFamily>) | undefined;
  #state: 'running' | 'down' | 'over' = 'down';
  #wasEnded = false;
  #mustRestart = false;
  #mustStop = false;
  #restartsAhead: number;
  #news = deferred();
  readonly #isTarget: boolean;

  constructor(
    private readonly step: Step,
    private readonly guest: Pick<WorkloadGuest, 'spawn' | 'spawnFamily'>,
    events: TimedEvent[],
  ) {
    const own = events.filter((event) => 'step' in event && event.step === step.name);
    this.#isTarget = own.length > 0;
    this.#restartsAhead = own.filter((event) => eventKindOf(event).change?.(event).restarts).length;
  }

  get isOver(): boolean {
    return this.#state === 'over';
  }

  async run(output: StepOutput): Promise<Ending> {
    try {
      for (;;) {
        const exitCode = await this.#runOnce(output);
        const hasFailed = exitCode !== 0 && !this.#wasEnded && !this.step.allowFailure;
        if (hasFailed || !(await this.#isRestarted())) return { exitCode, hasFailed };
      }
    } finally {
      this.#state = 'over';
    }
  }

  kill(): string | undefined {
    if (!this.#program) return 'the step had not begun';
    if (!this.#program.isAlive?.()) return 'the step was not running';
    this.wasKilled = true;
    this.#wasEnded = true;
    this.#mustRestart = false;
    void this.#program.kill?.();
    return undefined;
  }

  restart(): string | undefined {
    this.#restartsAhead--;
    if (!this.#program) return 'the step had not begun';
    if (this.isOver || this.#mustStop) return 'the step was over';
    this.#mustRestart = true;
    this.#end();
    return undefined;
  }

  /** For good. It has `graceMs` between SIGTERM and SIGKILL. */
  stop(graceMs?: number): void {
    this.#mustStop = true;
    this.#end(graceMs);
  }

  #end(graceMs?: number): void {
    this.#wasEnded ||= this.#state === 'running';
    void this.#program?.stop(graceMs);
    this.#news.resolve();
  }

  async #runOnce(output: StepOutput): Promise<number> {
    const { run, args = [], env } = this.step;
    const start = this.#isTarget ? 'spawnFamily' : 'spawn';
    const program = this.guest[start](run ?? args, { env, startsImage: !run });
    this.#program = program;
    this.#state = 'running';
    this.wasKilled = false;
    this.#wasEnded = false;
    this.#mustRestart = false;
    program.stdin.end();
    const exited = program.exited.finally((): void => {
      this.#state = 'down';
    });
    await Promise.all(STREAMS.map((stream) => output.follow(stream, program[stream])));
    return exited;
  }

  /** A step in the foreground that has done its work does not wait for a restart. */
  async #isRestarted(): Promise<boolean> {
    const mayReturn = this.step.background || this.#wasEnded;
    while (!this.#mustStop) {
      if (this.#mustRestart) {
        await this.#program?.stop();
        // What it left would still hold its ports and locks.
        await this.#program?.kill?.();
        if (this.#mustRestart) return !this.#mustStop;
      } else if (mayReturn && this.#restartsAhead > 0) {
        this.#news = deferred();
        await this.#news.promise;
      } else break;
    }
    return false;
  }
}
