import type { Remedies } from '../embedded/machine.ts';
import type { Result } from '../protocol/result/result.ts';
import { describeIssue, SpecError } from '../protocol/spec/spec-error.ts';
import { messageOf } from '../util/errors.ts';
import { abortable } from '../util/promises.ts';
import { listenToCaller } from './caller.ts';
import { RefusedSpec, WrongToken } from './errors.ts';
import { checkRunOptions, type RunOptions } from './options.ts';
import { openSession, runExperiment, type Session } from './session.ts';
import type { SpecSource } from './spec/spec-source.ts';
import { withoutPositions } from './spec/spec-text.ts';
import { validate } from './validate.ts';

const REMEDIES: Remedies = {
  notLinux: 'Give the option "server", with the address of a testbed on a Linux machine.',
  notRoot:
    'Run this program again as: sudo env "PATH=$PATH" …\n' +
    'Or give the option "server", with the address of a testbed that is already up.',
};

/** The experiment failed, or someone else cancelled it. */
export class ExperimentError extends Error {
  override readonly name = 'ExperimentError';
  /** All that was measured and printed until then. Its `state` is `failed` or `cancelled`. */
  declare readonly result: Result;

  constructor(result: Result) {
    const ending = result.state === 'cancelled' ? 'was cancelled' : result.state;
    super([`experiment ${result.id} ${ending}`, result.error].filter(Boolean).join(': '));
    // Not enumerable, or a test runner would print megabytes of samples below the message.
    Object.defineProperty(this, 'result', { value: result });
  }
}

/** The client words its errors for the command line, whose flags mean nothing to a caller. */
function inLibraryTerms(error: unknown): unknown {
  if (error instanceof RefusedSpec) return new SpecError(withoutPositions(error.issues));
  if (error instanceof WrongToken)
    return new Error('the server needs its token: give the right one as the option "token"');
  return error;
}

/**
 * Runs an experiment, on `options.server` or else on a private testbed, and gives its result once
 * it has completed and all is cleaned up.
 *
 * Rejects with a `SpecError` for a bad spec, a `TypeError` for a bad option, an `ExperimentError`
 * if the experiment does not complete, and the signal's reason after an abort.
 */
export async function run(spec: SpecSource, options: RunOptions = {}): Promise<Result> {
  const checked = checkRunOptions(options);
  checked.signal?.throwIfAborted();
  const { stopListening, ...caller } = listenToCaller(checked);
  const { signal, onEvent } = caller;
  let session: Session | undefined;
  let result: Result;
  try {
    const valid = await abortable(validate(spec, { set: checked.set }), signal);
    for (const issue of valid.warnings)
      onEvent({ type: 'warning', about: 'spec', message: describeIssue(issue) });
    session = await openSession({
      ...checked,
      ...caller,
      onlySpec: valid.spec,
      remedies: REMEDIES,
    });
    signal.throwIfAborted();
    result = await runExperiment(valid.spec, session);
  } catch (error) {
    if (!signal.aborted) throw inLibraryTerms(error);
    if (error !== signal.reason && checked.server !== undefined) {
      const message = `the experiment may still be running: ${messageOf(error)}`;
      onEvent({ type: 'warning', about: 'clean-up', message });
    }
    throw signal.reason;
  } finally {
    await session?.close();
    stopListening();
  }
  signal.throwIfAborted();
  if (result.state !== 'completed') throw new ExperimentError(result);
  return result;
}
