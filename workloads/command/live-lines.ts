import { sum } from '../../util/statistics.ts';
import type { Lines } from './step-output.ts';

/* Watchers get a bounded share of a stream, so that a flood of lines cannot fill Redis or a disk. */

const BURST_CHARACTERS = 64_000;
const CHARACTERS_PER_SEC = 4000;
/** However much came before, the last lines of a step are shown. */
const LAST_CHARACTERS = 2000;

export class LiveLines {
  #allowance = BURST_CHARACTERS;
  #atMs: number | undefined;

  /** The newest of these lines that there is room for, after a word on any that are left out. */
  shown(lines: Lines[], isLast: boolean): string | undefined {
    const atMs = lines.at(-1)?.atMs;
    if (atMs === undefined) return undefined;
    const earned = ((atMs - (this.#atMs ?? atMs)) * CHARACTERS_PER_SEC) / 1000;
    this.#atMs = atMs;
    this.#allowance = Math.min(BURST_CHARACTERS, this.#allowance + earned);
    const room = Math.max(1, Math.floor(this.#allowance), isLast ? LAST_CHARACTERS : 0);
    let text = '';
    for (const each of lines.toReversed()) if (text.length <= room) text = `\n${each.text}${text}`;
    const total = sum(lines.map((each) => each.text.length + 1));
    const tail = text.slice(-room - 1);
    const kept = tail.slice(tail.indexOf('\n') + 1);
    this.#allowance = Math.max(0, this.#allowance - kept.length - 1);
    const leftOut = total - kept.length - 1;
    const note = leftOut > 0 ? `[${leftOut} characters not shown]\n` : '';
    return note + kept.replace(/\r(\n|$)/g, '$1').replaceAll('\r', '\n');
  }
}
