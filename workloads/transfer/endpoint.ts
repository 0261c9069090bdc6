import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { monotonicMs } from '../../util/clock.ts';
import { programConfig } from '../../util/program-config.ts';
import { Payload, PayloadVerifier } from './payload.ts';

/* The program at either end of a transfer. It runs in a guest, on that guest's monotonic clock. */

/** The program's one argument, as JSON. */
export interface EndpointConfig {
  role: 'sender' | 'receiver';
  receiver: string;
  port: number;
  seed: number;
  sizeBytes: number;
  count: number;
  durationMs: number | undefined;
  concurrency: number;
}

export interface Arrival {
  transfer: number;
  acceptedAtMs: number;
  lastByteAtMs: number;
}

export interface Departure {
  transfer: number;
  connectAtMs: number;
}

/** One per line of standard output. After `ready`, a sender waits for a line of input. */
export type EndpointMessage =
  | { type: 'ready' }
  | { type: 'done' }
  | ({ type: 'departure' } & Departure)
  | ({ type: 'arrival' } & Arrival);

const WRITE_AHEAD_BYTES = 4 * 2 ** 20;

const config = programConfig<EndpointConfig>();
const payload = new Payload(config.seed);

function tell(message: EndpointMessage): void {
  process.stdout.write(`${JSON.stringify(message)}\n`);
}

function receive(socket: Socket): void {
  const acceptedAtMs = monotonicMs();
  const verifier = new PayloadVerifier(payload, config.sizeBytes);
  let lastByteAtMs = 0;
  socket.on('data', (chunk: Buffer): void => {
    lastByteAtMs = monotonicMs();
    verifier.accept(chunk);
  });
  socket.on('end', (): void => {
    verifier.end();
    tell({ type: 'arrival', transfer: verifier.transfer, acceptedAtMs, lastByteAtMs });
  });
}

/** Resolves when the receiver closes its side, which it does after it has checked every byte. */
async function send(address: string, transfer: number): Promise<void> {
  const connectAtMs = monotonicMs();
  const socket = connect({ host: address, port: config.port }).resume();
  let offset = 0;
  // Corked, the header and the body reach the kernel in one write, and so fill whole segments.
  function fill(): void {
    socket.cork();
    while (offset < config.sizeBytes && socket.writableLength < WRITE_AHEAD_BYTES) {
      const chunk = payload.slice(transfer, offset, config.sizeBytes - offset);
      socket.write(chunk);
      offset += chunk.length;
    }
    socket.uncork();
    if (offset === config.sizeBytes) socket.off('drain', fill).end();
  }
  socket.once('connect', fill).on('drain', fill);
  await once(socket, 'end');
  tell({ type: 'departure', transfer, connectAtMs });
}

async function runSender(): Promise<void> {
  const { address } = await lookup(config.receiver, { family: 4 });
  tell({ type: 'ready' });
  await once(process.stdin, 'data');
  const endsAtMs = monotonicMs() + (config.durationMs ?? Number.POSITIVE_INFINITY);
  let next = 0;
  async function sendInTurn(): Promise<void> {
    while (next < config.count && (next === 0 || monotonicMs() < endsAtMs))
      await send(address, next++);
  }
  await Promise.all(Array.from({ length: config.concurrency }, sendInTurn));
  tell({ type: 'done' });
}

if (config.role === 'sender') await runSender();
else
  createServer(receive).listen({ host: '0.0.0.0', port: config.port, backlog: 4096 }, () =>
    tell({ type: 'ready' }),
  );
