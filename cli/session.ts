import {
  openSession,
  runExperiment,
  type Session,
  type SessionOptions,
} from '../library/session.ts';
import type { Result } from '../protocol/result/result.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { EXIT_FAILED, EXIT_NOT_AS_EXPECTED } from './exit.ts';
import { catchInterruption } from './interruption.ts';
import { ProgressDisplay, type Shown } from './output/progress.ts';

/** The library's session, with its progress shown and with Ctrl-C as its signal. */
export interface TerminalSession extends Session {
  display: ProgressDisplay;
}

export async function withTestbed(
  options: Omit<SessionOptions, 'signal' | 'onEvent'> & { shows?: Shown },
  work: (session: TerminalSession) => Promise<void>,
): Promise<void> {
  const interruption = catchInterruption();
  const { signal } = interruption;
  const display = new ProgressDisplay(options.shows);
  let session: Session | undefined;
  try {
    session = await openSession({ ...options, signal, onEvent: (event) => display.report(event) });
    if (!signal.aborted) await work({ ...session, display });
  } finally {
    display.clear();
    await session?.close();
  }
  if (interruption.exitCode !== undefined) process.exitCode = interruption.exitCode;
}

/** Runs an experiment, and makes the command fail unless that completes as expected. */
export async function runOrFail(spec: Spec, session: TerminalSession): Promise<Result> {
  return failUnlessCompleted(await runExperiment(spec, session), session);
}

export function failUnlessCompleted(result: Result, session: TerminalSession): Result {
  session.display.clear();
  if (result.state !== 'completed') process.exitCode = EXIT_FAILED;
  else if (result.asExpected === false) process.exitCode = EXIT_NOT_AS_EXPECTED;
  return result;
}
