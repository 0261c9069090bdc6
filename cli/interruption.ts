import { constants } from 'node:os';
import { tell } from './output/terminal.ts';

/** One Ctrl-C can arrive several times within this span, since npm and sudo pass it on too. */
const ECHO_MS = 500;

export interface Interruption {
  signal: AbortSignal;
  happened: Promise<void>;
  /** 128 plus the signal's number, as a shell reports it. Undefined until a signal arrives. */
  exitCode: number | undefined;
}

/** From now on SIGINT, SIGTERM and SIGHUP only ask to stop, so clean-up is never cut short. */
export function catchInterruption(): Interruption {
  const controller = new AbortController();
  const happened = new Promise<void>((resolve) =>
    controller.signal.addEventListener('abort', () => resolve()),
  );
  const interruption: Interruption = { signal: controller.signal, happened, exitCode: undefined };
  let lastMs = 0;
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, (): void => {
      if (controller.signal.aborted && performance.now() - lastMs > ECHO_MS)
        tell('Still cleaning up; one moment.');
      lastMs = performance.now();
      interruption.exitCode ??= 128 + constants.signals[name];
      controller.abort();
    });
  }
  return interruption;
}
