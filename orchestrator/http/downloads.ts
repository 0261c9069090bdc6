import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Response } from 'express';
import type { LiveEvent } from '../../protocol/messages.ts';
import type { Result } from '../../protocol/result/result.ts';
import { errorCode } from '../store/files.ts';
import { readJournal } from '../store/journal.ts';

const CHUNK_CHARACTERS = 64_000;

type Pieces = Iterable<string> | AsyncIterable<string>;

async function* inChunks(pieces: Pieces): AsyncGenerator<string> {
  let chunk = '';
  for await (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

export async function sendPieces(response: Response, pieces: Pieces): Promise<void> {
  const chunks = Readable.from(inChunks(pieces), { objectMode: false });
  await pipeline(chunks, response).catch((error: unknown) => {
    if (errorCode(error) !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
  });
}

/** Yields a run at a time: a large sweep as one string would stall, or exceed V8's limit. */
export function* resultJson(
  { points, ...head }: Result,
  detail: 'full' | 'summary',
): Generator<string> {
  const omitted = detail === 'summary' ? { observations: {}, samples: [], outputs: [] } : {};
  const unclosed = (object: object): string => JSON.stringify(object).slice(0, -1);
  yield `${unclosed(head)},"points":[`;
  for (const [index, { runs, ...point }] of points.entries()) {
    yield `${index > 0 ? ',' : ''}${unclosed(point)},"runs":[`;
    for (const [position, run] of runs.entries()) {
      yield `${position > 0 ? ',' : ''}${JSON.stringify({ ...run, ...omitted })}`;
    }
    yield ']}';
  }
  yield ']}\n';
}

function logTextOf(event: LiveEvent): string | undefined {
  if (event.type === 'log') {
    const { time, level, runId, source, message } = event;
    const text = message.trimEnd().replaceAll('\n', '\n    ');
    return `${time} ${level.padEnd(5)} ${runId} ${source}: ${text}`;
  }
  if (event.type !== 'output') return undefined;
  const { time, stream, runId, step, text } = event;
  const prefix = `${time} ${stream.slice('std'.length).padEnd(5)} ${runId} ${step.replaceAll('\n', ' ')} | `;
  return text
    .split('\n')
    .map((line) => prefix + line)
    .join('\n');
}

/** Guests write part of the log, so whatever could steer a terminal or forge a line is removed. */
export async function* logLines(journalPath: string): AsyncGenerator<string> {
  for await (const { event } of readJournal(journalPath)) {
    const text = logTextOf(event);
    if (text !== undefined) yield `${text.replace(/[^\P{Cc}\n\t]/gu, '')}\n`;
  }
}
