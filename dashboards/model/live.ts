import type { LiveEvent } from '../../protocol/messages.ts';
import type { Sample } from '../../protocol/result/evidence.ts';
import type { Result, Run } from '../../protocol/result/result.ts';

interface LiveAttempt {
  id: string;
  samples: Sample[];
  phase?: string;
  /** Earlier attempts at the same run, whose late events must not come back. */
  replaced: string[];
}

const OUTPUT_LINES = 12;

/** What the event stream has said of runs that are under way. */
export class LiveRuns {
  readonly #attempts = new Map<string, LiveAttempt>();

  /** The last lines that any step has printed, each with its source. */
  output: { runId: string; step: string; line: string }[] = [];

  add(event: LiveEvent): void {
    let attempt = this.#attempts.get(event.runId);
    if (attempt?.replaced.includes(event.attemptId)) return;
    if (attempt?.id !== event.attemptId) {
      const replaced = attempt ? [...attempt.replaced, attempt.id] : [];
      attempt = { id: event.attemptId, samples: [], replaced };
      this.#attempts.set(event.runId, attempt);
    }
    if (event.type === 'sample') attempt.samples.push(event.sample);
    if (event.type === 'progress') attempt.phase = event.phase;
    if (event.type !== 'output') return;
    const { runId, step, text } = event;
    const lines = text.split('\n').map((line) => ({ runId, step, line }));
    this.output = [...this.output, ...lines].slice(-OUTPUT_LINES);
  }

  phaseOf(run: Run): string | undefined {
    return this.#attempts.get(run.id)?.phase;
  }

  /** The result with live samples in its running runs, so that views treat all samples alike. */
  mergedInto(result: Result): Result {
    const merged = (run: Run): Run => {
      const samples = run.state === 'running' && this.#attempts.get(run.id)?.samples;
      return samples ? { ...run, samples } : run;
    };
    const points = result.points.map((point) => ({ ...point, runs: point.runs.map(merged) }));
    return { ...result, points };
  }
}
