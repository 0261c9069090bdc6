const MOST_EXCUSED_SEC = 120;

/**
 * Barks once when an expected sign of life does not come. It counts its own ticks and reads no
 * clock, so a stall of this process, or a machine that sleeps, is not held against the other.
 */
export class Watchdog {
  #timer: NodeJS.Timeout | undefined;
  #allowedSec = 0;
  #silentSec = 0;
  #excusedSec = 0;
  #isExcused: (() => boolean) | undefined;
  #hasStopped = false;

  constructor(private readonly bark: (silentSec: number) => void) {}

  /** Takes a sign of life, and says when the next is due. A second in which it `isExcused` does not count. */
  expectWithin(seconds: number, isExcused?: () => boolean): void {
    this.#isExcused = isExcused;
    this.#excusedSec = 0;
    this.#allowedSec = seconds;
    this.#silentSec = 0;
    if (!this.#hasStopped) this.#timer ??= setInterval(() => this.#tick(), 1000).unref();
  }

  stop(): void {
    this.#hasStopped = true;
    clearInterval(this.#timer);
  }

  #tick(): void {
    if (this.#isExcused?.() && ++this.#excusedSec <= MOST_EXCUSED_SEC) return;
    if (++this.#silentSec <= this.#allowedSec) return;
    this.stop();
    this.bark(this.#allowedSec + Math.min(this.#excusedSec, MOST_EXCUSED_SEC));
  }
}
