import { createInterface } from 'node:readline';
import type { DriverConfig, DriverMessage } from '../driver/main.ts';
import { ownProgram } from './supervisor.ts';
import { FINISHED_KEY, readyKey, type Stage } from './tier.ts';

/** As in Faban, the users start one after another, and the ramp-up begins after the last one. */
export async function prepareDriver(stage: Stage): Promise<() => Promise<void>> {
  const { settings, context, supervisor } = stage;
  const config: DriverConfig = { settings, seed: context.seed };
  const driver = supervisor.start(ownProgram("Olio's driver", 'driver/main.js', config));
  const lines = createInterface({ input: driver.stdout })[Symbol.asyncIterator]();

  async function nextMessage(): Promise<DriverMessage> {
    const { done, value } = await lines.next();
    if (!done) return JSON.parse(value);
    await driver.succeeded;
    throw new Error("Olio's driver ended without its results");
  }

  context.progress('loading data', 0);
  await context.waitFor(readyKey('web'));
  context.progress('starting users', 0);
  driver.stdin.write('\n');
  await nextMessage();

  return async (): Promise<void> => {
    driver.stdin.write('\n');
    let message = await nextMessage();
    for (; message.type === 'second'; message = await nextMessage()) {
      context.sample(message.sample);
      context.progress(message.phase, message.fraction);
    }
    if (message.type !== 'finished')
      throw new Error(`Olio's driver said "${message.type}" out of turn`);
    context.record(message.findings);
    await context.post(FINISHED_KEY, message.claims);
  };
}
