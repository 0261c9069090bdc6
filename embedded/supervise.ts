import { setTimeout as sleep } from 'node:timers/promises';
import type { Teardown } from '../util/teardown.ts';

const RESTART_DELAY_MS = 1000;

export interface Service {
  ready: Promise<unknown>;
  ended: Promise<string>;
  stop(): Promise<unknown>;
}

/** Starts a service, and starts it again whenever it dies, until teardown. */
export async function supervise(
  name: string,
  start: () => Service,
  teardown: Teardown,
  logger: { error(message: string): void },
): Promise<void> {
  let service = start();
  let isStopping = false;
  teardown.add((): Promise<unknown> => {
    isStopping = true;
    return service.stop();
  });
  const failure = await Promise.race([service.ready.then(() => undefined), service.ended]);
  if (failure !== undefined) throw new Error(`${name} ${failure}`);

  async function keepAlive(): Promise<void> {
    for (let how = await service.ended; !isStopping; how = await service.ended) {
      logger.error(`${name} ${how}; starting it again`);
      await sleep(RESTART_DELAY_MS);
      if (!isStopping) service = start();
    }
  }
  void keepAlive();
}
