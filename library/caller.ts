import type { RunEvent } from './events.ts';
import type { RunOptions } from './options.ts';

/** How long after an abort a server may take to confirm that the experiment has stopped. */
const CANCEL_PATIENCE_MS = 10_000;

export interface Caller {
  /** Fires when the caller wants the run stopped, with the reason to reject with. */
  signal: AbortSignal;
  /** Fires some time after `signal`, so that a silent server cannot hold the caller up. */
  giveUp: AbortSignal;
  /** Never throws. */
  onEvent(event: RunEvent): void;
  stopListening(): void;
}

/** Joins the two ways in which a caller stops a run: its signal, and an error in its `onEvent`. */
export function listenToCaller({ signal: callersSignal, onEvent }: RunOptions): Caller {
  const [stopping, givingUp] = [new AbortController(), new AbortController()];
  let patience: NodeJS.Timeout | undefined;
  function stop(reason: unknown): void {
    stopping.abort(reason);
    const giveUp = (): void => givingUp.abort(new Error('no answer in time'));
    patience ??= setTimeout(giveUp, CANCEL_PATIENCE_MS).unref();
  }
  const onAbort = (): void => stop(callersSignal?.reason);
  callersSignal?.addEventListener('abort', onAbort);
  return {
    signal: stopping.signal,
    giveUp: givingUp.signal,
    // The promise catches what `onEvent` throws, and also the rejection of an async one.
    onEvent: (event: RunEvent): void => {
      new Promise((resolve) => resolve(onEvent?.(event))).catch(stop);
    },
    stopListening(): void {
      callersSignal?.removeEventListener('abort', onAbort);
      clearTimeout(patience);
    },
  };
}
