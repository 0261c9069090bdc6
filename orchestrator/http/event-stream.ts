import { once } from 'node:events';
import type { Response } from 'express';
import type { StateEvent } from '../../protocol/api.ts';
import { isFinished } from '../../protocol/result/result.ts';
import type { ExperimentRegistry } from '../lifecycle/experiment-registry.ts';
import { readJournal } from '../store/journal.ts';

const PING_EVERY_MS = 10_000;
/** Local news wakes a stream at once. This is for the time left and other orchestrators' news. */
const REFRESH_MS = 1000;

/** Sends the journal from a byte offset on, and the state, until the experiment ends. */
export async function streamEvents(
  experiments: ExperimentRegistry,
  id: string,
  startOffset: number,
  response: Response,
): Promise<void> {
  const closed = new AbortController();
  let wake = (): void => {};
  const stopWatching = experiments.watch(id, () => wake());
  response.on('close', () => {
    closed.abort();
    wake();
  });
  const send = async (type: string, data: unknown, eventId?: number): Promise<void> => {
    const idLine = eventId === undefined ? '' : `id: ${eventId}\n`;
    if (response.write(`${idLine}event: ${type}\ndata: ${JSON.stringify(data)}\n\n`)) return;
    await once(response, 'drain', { signal: closed.signal });
  };

  response.type('text/event-stream').set('X-Accel-Buffering', 'no').flushHeaders();
  let offset = startOffset;
  let sentState = '';
  let pingedAtMs = performance.now();
  let refresh: NodeJS.Timeout | undefined;
  try {
    while (!closed.signal.aborted) {
      const news = new Promise<void>((resolve) => {
        wake = resolve;
        clearTimeout(refresh);
        refresh = setTimeout(resolve, REFRESH_MS);
      });
      // The state is read first, so that a finished one is sent after every event.
      const { state, progress } = await experiments.record(id);
      for await (const entry of readJournal(experiments.store.folder(id).journalPath, offset)) {
        offset = entry.offset;
        await send(entry.event.type, entry.event, offset);
      }
      const stateEvent: StateEvent = { type: 'state', state, progress };
      if (JSON.stringify(stateEvent) !== sentState) await send('state', stateEvent);
      sentState = JSON.stringify(stateEvent);
      if (isFinished(state)) break;
      if (performance.now() - pingedAtMs >= PING_EVERY_MS) {
        pingedAtMs = performance.now();
        await send('ping', { type: 'ping' });
      }
      await news;
    }
  } catch (error) {
    if (!closed.signal.aborted) throw error;
  } finally {
    clearTimeout(refresh);
    stopWatching();
  }
  response.end();
}
