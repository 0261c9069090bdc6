import { checked, libc } from '../../linux/libc.ts';
import { mustRetry } from './system-calls.ts';

const ppoll = libc.func(
  'int ppoll(void *fds, unsigned long count, const void *timeout, const void *signals)',
);

export const READABLE = 1;
export const WRITABLE = 4;
/** A poll may overrun by a thousandth of its timeout, so waits longer than this take two parts. */
const FINAL_APPROACH_MS = 20;
const MAX_WAIT_MS = 999;

/** A fixed number of descriptors to wait on. */
export class PollSet {
  /** Two views of one `struct pollfd` array: descriptor, wanted events, returned events. */
  private readonly words: Int32Array;
  private readonly halves: Int16Array;
  /** A `struct timespec` of two little-endian 64-bit fields. */
  private readonly timeout = new Int32Array(4);

  constructor(private readonly count: number) {
    this.words = new Int32Array(2 * count);
    this.halves = new Int16Array(this.words.buffer);
    for (let slot = 0; slot < count; slot++) this.ignore(slot);
  }

  watch(slot: number, fd: number, events: number): void {
    this.words[2 * slot] = fd;
    this.halves[4 * slot + 2] = events;
  }

  ignore(slot: number): void {
    this.words[2 * slot] = -1;
  }

  /** True also after an error or a hang-up, which the read or write then reports. */
  isReady(slot: number): boolean {
    return this.halves[4 * slot + 3] !== 0;
  }

  /** May return early. */
  wait(timeoutMs: number): void {
    const waitMs = timeoutMs > FINAL_APPROACH_MS ? timeoutMs * 0.99 : timeoutMs;
    this.timeout[2] = Math.max(0, Math.min(MAX_WAIT_MS, waitMs)) * 1e6;
    const result = ppoll(this.words, this.count, this.timeout, null);
    if (result < 0 && !mustRetry()) checked(result, 'wait for packets');
  }
}
