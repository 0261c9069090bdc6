import ora, { type Ora } from 'ora';
import { formatDuration, formatSettling, formatWaiting } from '../../analysis/wording/format.ts';
import type { RunEvent } from '../../library/events.ts';
import type { Progress } from '../../protocol/result/result.ts';
import { isInteractive, oneLine, tell, warn } from './terminal.ts';

const BAR_CELLS = 20;
/** Slower than a usual spinner, so that drawing takes little CPU time from the experiment. */
const SPINNER = { interval: 250, frames: ['◐', '◓', '◑', '◒'] };
const PLAIN_LINE_EVERY_MS = 15_000;

function bar(fraction: number): string {
  return '█'.repeat(Math.round(fraction * BAR_CELLS)).padEnd(BAR_CELLS, '░');
}

/** What is shown besides warnings: progress, that and the steps' output, or only a changing line. */
export type Shown = 'progress' | 'output' | 'little';

/** Progress on standard error: one changing line at a terminal, and else occasional lines. */
export class ProgressDisplay {
  readonly #spinner: Ora | undefined;
  readonly #notes = new Set<string>();
  #plainMilestone = '';
  #plainAtMs = 0;
  #hasOneRun = false;

  constructor(private readonly shown: Shown = 'progress') {
    // By default ora captures the keyboard while it spins, which would swallow Ctrl-C.
    const options = {
      stream: process.stderr,
      spinner: SPINNER,
      discardStdin: false,
      hideCursor: false,
      isEnabled: true,
    };
    this.#spinner =
      isInteractive(process.stderr) && process.stderr.columns > 0 ? ora(options) : undefined;
  }

  /** Without a terminal, prints only for a new milestone or when the last line is old. */
  #show(text: string, milestone: string = text): void {
    if (this.#spinner) {
      this.#spinner.text = oneLine(text).slice(0, process.stderr.columns - 3);
      if (!this.#spinner.isSpinning) this.#spinner.start();
    } else if (this.shown === 'little') return;
    else if (
      milestone !== this.#plainMilestone ||
      performance.now() - this.#plainAtMs >= PLAIN_LINE_EVERY_MS
    ) {
      this.#plainMilestone = milestone;
      this.#plainAtMs = performance.now();
      tell(oneLine(text));
    }
  }

  report(event: RunEvent): void {
    if (event.type === 'starting') this.#show('Starting a testbed');
    else if (event.type === 'queued') {
      const waiting = event.waiting ? `, ${formatWaiting(event.waiting)}` : '';
      this.#show(`${event.name}: queued as ${event.id}${waiting}`);
    } else if (event.type === 'progress') this.#advance(event.name, event.progress, event.phase);
    else if (event.type === 'output') this.#showOutput(event);
    else if (event.type === 'cancelling') this.#show(`Cancelling ${event.id}`);
    else if (event.type === 'disconnected')
      this.#show(`${event.name}: lost the connection; trying again`);
    else if (event.about === 'clean-up') warn(event.message);
    // A line from the testbed's log already names its level.
    else this.note(event.about === 'testbed' ? event.message : `warning: ${event.message}`);
  }

  #showOutput({ run, step, text }: Extract<RunEvent, { type: 'output' }>): void {
    if (this.shown !== 'output') return;
    const prefix = `${oneLine(this.#hasOneRun ? step : `${run} ${step}`)} | `;
    this.say(
      text
        .split('\n')
        .map((line) => prefix + line)
        .join('\n'),
    );
  }

  #advance(
    name: string,
    { runsFinished, runsTotal, fraction, remainingSec, settling, waiting }: Progress,
    phase: string,
  ): void {
    this.#hasOneRun = runsTotal === 1;
    const percent = `${this.#spinner ? `${bar(fraction)} ` : ''}${Math.floor(fraction * 100)}%`;
    const left = remainingSec ? `${formatDuration(remainingSec)} left` : '';
    const runs = `${runsFinished}/${runsTotal} runs`;
    const doing = waiting ? [formatWaiting(waiting)] : [left, phase];
    const parts = [percent, runs, settling && formatSettling(settling), ...doing].filter(Boolean);
    this.#show(`${name}: ${parts.join(', ')}`, `${name} ${runs}`);
  }

  /** Prints a lasting message above the changing line. */
  say(text: string): void {
    this.#spinner?.clear();
    tell(text);
  }

  /** Like `say`, but once, since many runs may repeat it. */
  note(text: string): void {
    if (this.#notes.has(text)) return;
    this.#notes.add(text);
    this.say(text);
  }

  clear(): void {
    this.#spinner?.stop();
  }
}
