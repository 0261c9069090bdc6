import type { Readable } from 'node:stream';
import { startAndEnd } from '../../protocol/result/output-allowance.ts';
import { monotonicMs } from '../../util/clock.ts';

export const STREAMS = ['stdout', 'stderr'] as const;
export type Stream = (typeof STREAMS)[number];

export const BUFFERING_ADVICE =
  'a program may hold back what it prints to a pipe, which `stdbuf -oL` often cures';

/** A program that prints no line ends is still followed, in pieces of this length. */
const LONGEST_LINE = 65_536;
const LAST_LINES = 10;
const LAST_CHARACTERS = 1500;
/** Closer than this, the order in which two pipes were read says nothing. */
const SAME_MOMENT_MS = 50;

/** Whole lines that came at once, without their last line end. */
export interface Lines {
  stream: Stream;
  text: string;
  atMs: number;
}

export interface LineWatch {
  /** Those that have come since the last call. */
  take(): Lines[];
  close(): void;
}

/** What a step prints, over all its starts. */
export class StepOutput {
  readonly #kept = { stdout: '', stderr: '' };
  readonly #unfinished = { stdout: '', stderr: '' };
  readonly #lastAtMs = { stdout: 0, stderr: 0 };
  readonly #cut = new Set<Stream>();
  readonly #queues = new Set<Lines[]>();

  constructor(private readonly mostCharacters: (stream: Stream) => number) {}

  /** Resolves at the stream's end. */
  async follow(stream: Stream, source: Readable): Promise<void> {
    for await (const text of source.setEncoding('utf8')) this.#add(stream, text);
    if (this.#unfinished[stream]) this.#passOn(stream, this.#unfinished[stream], '');
  }

  watch(): LineWatch {
    const queue: Lines[] = [];
    this.#queues.add(queue);
    return {
      take: (): Lines[] => queue.splice(0),
      close: (): void => void this.#queues.delete(queue),
    };
  }

  /** Lines that have no end yet, such as a prompt. */
  get unfinishedLines(): string[] {
    return Object.values(this.#unfinished).filter(Boolean);
  }

  text(stream: Stream): string {
    return startAndEnd(this.#kept[stream], this.mostCharacters(stream));
  }

  isCut(stream: Stream): boolean {
    return this.#cut.has(stream);
  }

  /** The end of an error's message. Whichever stream spoke last comes last. */
  get lastWords(): string {
    const { stdout, stderr } = this.#lastAtMs;
    const lines = (stdout > stderr + SAME_MOMENT_MS ? STREAMS.toReversed() : STREAMS)
      .map((stream) => this.#kept[stream].trimEnd().slice(-LAST_CHARACTERS))
      .flatMap((text) => (text ? text.split(/\r?\n/).slice(-LAST_LINES) : []));
    if (lines.length === 0) return '';
    return lines.length === 1 ? `: ${lines[0]?.trim()}` : `. Its last lines:\n${lines.join('\n')}`;
  }

  #add(stream: Stream, text: string): void {
    const most = this.mostCharacters(stream);
    this.#lastAtMs[stream] = monotonicMs();
    this.#kept[stream] += text;
    if (this.#kept[stream].length > most) this.#cut.add(stream);
    // Cutting copies the text, so it waits until that is worth it.
    if (this.#kept[stream].length > 2 * most) this.#kept[stream] = this.text(stream);
    const pending = this.#unfinished[stream] + text;
    const end = pending.lastIndexOf('\n');
    if (end >= 0) this.#passOn(stream, pending.slice(0, end), pending.slice(end + 1));
    else if (pending.length > LONGEST_LINE) this.#passOn(stream, pending, '');
    else this.#unfinished[stream] = pending;
  }

  #passOn(stream: Stream, text: string, unfinished: string): void {
    this.#unfinished[stream] = unfinished;
    for (const queue of this.#queues) queue.push({ stream, text, atMs: this.#lastAtMs[stream] });
  }
}
