import { createReadStream } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import { LIMITS } from '../../protocol/limits.ts';
import { type LiveEvent, liveEventSchema } from '../../protocol/messages.ts';
import { errorCode } from './files.ts';

/* An experiment's live events, as JSON lines. A byte offset is the id of a server-sent event. */

const NEWLINE = 0x0a;

export class JournalWriter {
  private readonly logLinesByRun = new Map<string, number>();
  private written: Promise<unknown> = Promise.resolve();

  constructor(private readonly path: string) {}

  append(events: LiveEvent[]): Promise<void> {
    const lines = events
      .flatMap((event) => this.withinLogLimit(event))
      .map((event) => `${JSON.stringify(event)}\n`);
    if (lines.length === 0) return Promise.resolve();
    // The newline in front closes a line that a crash or a full disk left torn.
    const written = this.written.then(() => appendFile(this.path, `\n${lines.join('')}`));
    this.written = written.catch(() => {});
    return written;
  }

  private withinLogLimit(event: LiveEvent): LiveEvent[] {
    if (event.type !== 'log' || event.source === 'orchestrator') return [event];
    const lines = (this.logLinesByRun.get(event.runId) ?? 0) + 1;
    this.logLinesByRun.set(event.runId, lines);
    if (lines <= LIMITS.logLinesPerRun) return [event];
    const message = `The log stops here: the limit is ${LIMITS.logLinesPerRun} lines for a run`;
    return lines === LIMITS.logLinesPerRun + 1 ? [{ ...event, level: 'warn', message }] : [];
  }
}

export function parseLiveEvent(text: string): LiveEvent | undefined {
  try {
    return liveEventSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** The whole lines from a byte offset on, each with the offset that follows it. */
export async function* readJournal(
  path: string,
  start = 0,
): AsyncGenerator<{ event: LiveEvent; offset: number }> {
  let offset = start;
  let pending = Buffer.alloc(0);
  try {
    for await (const chunk of createReadStream(path, { start })) {
      pending = Buffer.concat([pending, chunk]);
      for (let end = pending.indexOf(NEWLINE); end >= 0; end = pending.indexOf(NEWLINE)) {
        const event = end > 0 ? parseLiveEvent(pending.toString('utf8', 0, end)) : undefined;
        pending = pending.subarray(end + 1);
        offset += end + 1;
        if (event) yield { event, offset };
      }
    }
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  }
}
