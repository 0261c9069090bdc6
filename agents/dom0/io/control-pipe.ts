import { StringDecoder } from 'node:string_decoder';
import type { Dom0Notice } from '../control.ts';
import { PollSet, READABLE, WRITABLE } from './poll-set.ts';
import { mustRetry, read, setNonBlocking, write } from './system-calls.ts';

export const INPUT_FD = 0;
export const OUTPUT_FD = 1;

/** dom0's lines to and from its agent. Only the `wait` methods block, however slow the agent is. */
export class ControlPipe {
  /** The agent has closed its end, or died. */
  hasEnded = false;
  private readonly chunk = Buffer.alloc(65_536);
  private readonly decoder = new StringDecoder('utf8');
  private readonly lines: string[] = [];
  private partialLine = '';
  private readonly unsent: Buffer[] = [];

  constructor() {
    setNonBlocking(INPUT_FD);
    setNonBlocking(OUTPUT_FD);
  }

  get hasUnsent(): boolean {
    return this.unsent.length > 0;
  }

  /** Takes in what has arrived. */
  receive(): void {
    const length = read(INPUT_FD, this.chunk, this.chunk.length);
    if (length <= 0) {
      this.hasEnded ||= length === 0 || !mustRetry();
      return;
    }
    const text = this.partialLine + this.decoder.write(this.chunk.subarray(0, length));
    const pieces = text.split('\n');
    this.partialLine = pieces.pop() ?? '';
    this.lines.push(...pieces);
  }

  nextLine(): string | undefined {
    return this.lines.shift();
  }

  /** Undefined if the input ends first. */
  waitForLine(): string | undefined {
    while (this.lines.length === 0 && !this.hasEnded) {
      waitUntil(INPUT_FD, READABLE);
      this.receive();
    }
    return this.nextLine();
  }

  queue(notice: Dom0Notice): void {
    this.unsent.push(Buffer.from(`${JSON.stringify(notice)}\n`));
  }

  /** Sends as much as the pipe takes. */
  flush(): void {
    for (let bytes = this.unsent[0]; bytes !== undefined; bytes = this.unsent[0]) {
      const written = write(OUTPUT_FD, bytes, bytes.length);
      if (written < 0 && mustRetry()) return;
      if (written < 0 || written === bytes.length) this.unsent.shift();
      else this.unsent[0] = bytes.subarray(written);
    }
  }

  waitUntilSent(): void {
    for (this.flush(); this.hasUnsent; this.flush()) waitUntil(OUTPUT_FD, WRITABLE);
  }
}

function waitUntil(fd: number, events: number): void {
  const polls = new PollSet(1);
  polls.watch(0, fd, events);
  polls.wait(Number.POSITIVE_INFINITY);
}
