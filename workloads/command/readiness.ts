import { get } from 'node:http';
import type { Ready } from '../../protocol/spec/workloads/command/steps.ts';
import type { WorkloadGuest } from '../workload.ts';
import { matchesIn } from './patterns.ts';
import { BUFFERING_ADVICE, type StepOutput } from './step-output.ts';

/** Each request costs a starting server some work, and often a line in its log. */
const HTTP_POLL_MS = 100;
const POLL_MS = 10;

/** One thing that a background step must do before the next step starts. */
export interface Condition {
  /** Each completes "it did not …" and "before it …". */
  words: [present: string, past: string];
  pollMs: number;
  /** Only the step's own program can meet it, and no daemon that it leaves. */
  needsProgram?: boolean;
  /** True if it is met. A text says what was seen instead. */
  look(signal: AbortSignal): boolean | string | Promise<true | string>;
  close?(): void;
}

function answerOf(guest: WorkloadGuest, url: URL, signal: AbortSignal): Promise<true | string> {
  const createConnection = (): ReturnType<WorkloadGuest['connect']> =>
    guest.connect(url.hostname, Number(url.port || 80));
  return new Promise((resolve) => {
    get(url, { createConnection, signal }, (response): void => {
      const { statusCode = 0 } = response;
      // Closing early would show in the server's log as a broken connection.
      response.on('error', (): void => {}).resume();
      resolve(statusCode < 400 || `its last status was ${statusCode}`);
    }).on('error', ({ code }: NodeJS.ErrnoException) =>
      resolve(signal.aborted ? '' : `the last try ended with ${code}`),
    );
  });
}

export function* conditionsOf(
  { port, http, line }: Ready | undefined = {},
  guest: WorkloadGuest,
  output: StepOutput,
): Generator<Condition> {
  if (line !== undefined) {
    const watch = output.watch();
    yield {
      words: [`print a line with /${line}/`, `printed a line with /${line}/`],
      pollMs: POLL_MS,
      needsProgram: true,
      look(): true | string {
        const texts = [...watch.take().map(({ text }) => text), ...output.unfinishedLines];
        if (texts.length > 0 && matchesIn(line, texts).some((matches) => matches.length > 0))
          return true;
        return output.lastWords ? '' : `it printed nothing; ${BUFFERING_ADVICE}`;
      },
      close: watch.close,
    };
  }
  if (port !== undefined) {
    const words: Condition['words'] = [`listen on port ${port}`, `listened on port ${port}`];
    yield { words, pollMs: POLL_MS, look: (): boolean => guest.isListening(port) };
  }
  if (http !== undefined) {
    yield {
      words: [`answer at ${http}`, `answered at ${http}`],
      pollMs: HTTP_POLL_MS,
      look: (signal): Promise<true | string> => answerOf(guest, new URL(http), signal),
    };
  }
}
