import { EPSILON_MS, type Load } from './load.ts';

/** What an idle kernel spends on a tick. */
const TICK_WORK_MS = 0.01;
/** Work beyond this is forgiven, as a kernel drops what it cannot keep up with. */
const MAX_OWED_MS = 60;

/**
 * A VM's kernel, around its modelled program. The kernel's work goes first: segments in dom0, and
 * one more tick after any work, at which an idle Linux stops its timer. That tick is short, but a
 * VM that wakes for it may take the core, and so send the one that ran to the back of the queue.
 * Xen's own traces of its run queue show this.
 */
export class KernelLoad implements Load {
  owedMs = 0;
  private isOnlyTicking = false;
  private nextTickMs = Number.POSITIVE_INFINITY;

  /** A `tickMs` of 0 is a kernel that sleeps at once. `phaseMs` is the time of any one tick. */
  constructor(
    private readonly program: Load,
    private readonly tickMs: number,
    private readonly phaseMs: number,
  ) {}

  get fraction(): number {
    return this.program.fraction;
  }

  get hasWork(): boolean {
    return this.owedMs > EPSILON_MS || this.program.hasWork;
  }

  get programHasWork(): boolean {
    return this.program.hasWork;
  }

  setFraction(fraction: number): void {
    this.program.setFraction(fraction);
  }

  owe(workMs: number): void {
    this.owedMs = Math.min(MAX_OWED_MS, this.owedMs + workMs);
    this.isOnlyTicking = false;
  }

  run(fromMs: number, toMs: number, onCore: boolean): void {
    const isInKernel = this.owedMs > EPSILON_MS;
    if (onCore && this.tickMs > 0 && (isInKernel ? !this.isOnlyTicking : this.program.hasWork)) {
      const ticks = Math.floor((toMs - this.phaseMs) / this.tickMs + EPSILON_MS) + 1;
      this.nextTickMs = this.phaseMs + ticks * this.tickMs;
    }
    if (onCore) this.owedMs = Math.max(0, this.owedMs - (toMs - fromMs));
    this.program.run(fromMs, toMs, onCore && !isInKernel);
    if (toMs + EPSILON_MS < this.nextTickMs) return;
    this.nextTickMs = Number.POSITIVE_INFINITY;
    if (this.hasWork) return;
    this.owedMs = TICK_WORK_MS;
    this.isOnlyTicking = true;
  }

  nextChangeMs(nowMs: number, onCore: boolean): number {
    if (onCore && this.owedMs > EPSILON_MS) return nowMs + this.owedMs;
    const programMs = this.program.nextChangeMs(nowMs, onCore);
    return this.hasWork ? programMs : Math.min(programMs, this.nextTickMs);
  }
}
