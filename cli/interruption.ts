import { constants } from 'node:os';
import { tell } from './output/terminal.ts';

/** npm and sudo each pass on the Ctrl-C that the terminal has already delivered. */
const ECHO_MS = 500;

export interface Interruption {
  signal: AbortSignal;
  happened: Promise<void>;
  /** As a shell reports it: 128 plus the signal's number. Undefined until then. */
  exitCode: number | undefined;
}

/** From here on a signal only asks to stop, however often it comes: clean-up is never cut short. */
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
