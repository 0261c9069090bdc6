import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { Observations } from '../../protocol/result/evidence.ts';
import { toBytes, toMs } from '../../protocol/spec/units.ts';
import type { TransferWorkload } from '../../protocol/spec/workloads/transfer.ts';
import { builtFile } from '../../util/installation.ts';
import { Mailbox } from '../../util/mailbox.ts';
import { deriveSeed } from '../../util/random.ts';
import type { WorkloadContext, WorkloadGuest } from '../workload.ts';
import type { Arrival, Departure, EndpointConfig, EndpointMessage } from './endpoint.ts';

const ROLES = ['sender', 'receiver'] as const;
const FIRST_PORT = 5001;
/** A live view needs no more, and each batch costs the agents a trip through Redis. */
const BATCH_INTERVAL_MS = 50;

/** The workload's own transfers, or those of one entry of `alongside`. */
interface Series extends Omit<EndpointConfig, 'role'> {
  sender: string;
  /** What the names of its metrics and of its keys on the board begin with. */
  prefix: string;
}

interface Endpoint {
  go(): void;
  next(): Promise<EndpointMessage>;
}

/** Finished transfers, with their starts on the run's shared clock. */
interface Batch {
  departures: Departure[];
  isLast: boolean;
}

function batchKey({ prefix }: Series, index: number): string {
  return `${prefix}departures/${index}`;
}

function seriesOf(workload: TransferWorkload, seed: number): Series[] {
  const named = Object.entries(workload.alongside ?? {}).map(([name, flows]) => ({
    ...flows,
    prefix: `${name}.`,
  }));
  return [{ ...workload, prefix: '' }, ...named].map(
    ({ from, to, size, count, duration, concurrency, prefix }, index) => ({
      sender: from,
      receiver: to,
      port: FIRST_PORT + index,
      seed: deriveSeed(seed, 'payload', prefix),
      sizeBytes: toBytes(size),
      count,
      durationMs: duration === undefined ? undefined : toMs(duration),
      concurrency,
      prefix,
    }),
  );
}

async function startEndpoint(guest: WorkloadGuest, config: EndpointConfig): Promise<Endpoint> {
  const script = builtFile('workloads/transfer/endpoint.js');
  const program = guest.spawn([process.execPath, script, JSON.stringify(config)]);
  const complaint = text(program.stderr);
  const lines = createInterface({ input: program.stdout })[Symbol.asyncIterator]();
  async function next(): Promise<EndpointMessage> {
    const { done, value } = await lines.next();
    if (!done) return JSON.parse(value);
    const cause = (await complaint).trim() || `exit code ${await program.exited}`;
    throw new Error(`the ${config.role} on ${guest.name} failed: ${cause}`);
  }
  await next();
  return { go: (): unknown => program.stdin.write('\n'), next };
}

async function playSender(
  series: Series,
  endpoint: Endpoint,
  context: WorkloadContext,
): Promise<void> {
  endpoint.go();
  const startedAtMs = performance.now();
  let postedAtMs = Number.NEGATIVE_INFINITY;
  let batch: Batch = { departures: [], isLast: false };
  for (let batches = 0, sent = 0; ; sent++) {
    const message = await endpoint.next();
    if (message.type !== 'departure')
      return context.post(batchKey(series, batches), { ...batch, isLast: true });
    batch.departures.push({
      transfer: message.transfer,
      connectAtMs: message.connectAtMs + context.clockOffsetMs,
    });
    if (performance.now() - postedAtMs < BATCH_INTERVAL_MS) continue;
    postedAtMs = performance.now();
    await context.post(batchKey(series, batches++), batch);
    batch = { departures: [], isLast: false };
    const timeUsed = (postedAtMs - startedAtMs) / (series.durationMs ?? Number.POSITIVE_INFINITY);
    if (series.prefix === '')
      context.progress('transferring', Math.min(1, Math.max(timeUsed, (sent + 1) / series.count)));
  }
}

/** Pairs each transfer's start, which the sender posts, with its end, which the receiver saw. */
async function timeTransfers(
  series: Series,
  arrivals: Mailbox<number, Arrival>,
  context: WorkloadContext,
): Promise<void> {
  const { prefix, sizeBytes } = series;
  const completionMs: number[] = [];
  const sinceAcceptMs: number[] = [];
  for (let batches = 0, isLast = false; !isLast; batches++) {
    const batch = await context.waitFor<Batch>(batchKey(series, batches));
    for (const { transfer, connectAtMs } of batch.departures) {
      const { acceptedAtMs, lastByteAtMs } = await arrivals.get(transfer);
      completionMs.push(lastByteAtMs + context.clockOffsetMs - connectAtMs);
      sinceAcceptMs.push(lastByteAtMs - acceptedAtMs);
    }
    if (batch.departures.length > 0)
      context.sample({ [`${prefix}completionMs`]: completionMs.at(-1) ?? 0 });
    isLast = batch.isLast;
  }
  const observations: Record<string, Observations> = {
    [`${prefix}completionMs`]: { values: completionMs, better: 'lower' },
    [`${prefix}throughputMbps`]: {
      values: completionMs.map((ms) => (sizeBytes * 8) / 1000 / ms),
      better: 'higher',
    },
    [`${prefix}sinceAcceptMs`]: { values: sinceAcceptMs, better: 'lower' },
  };
  context.record({ observations });
}

function playReceiver(series: Series, endpoint: Endpoint, context: WorkloadContext): Promise<void> {
  const arrivals = new Mailbox<number, Arrival>();
  async function listen(): Promise<never> {
    for (;;) {
      const message = await endpoint.next();
      if (message.type === 'arrival') arrivals.put(message.transfer, message);
    }
  }
  return Promise.race([timeTransfers(series, arrivals, context), listen()]);
}

/** Sends seeded bytes over new connections and checks every one of them (paper §5.1). */
export async function playTransfer(
  workload: TransferWorkload,
  guest: WorkloadGuest,
  context: WorkloadContext,
): Promise<void> {
  async function prepare(
    series: Series,
    role: EndpointConfig['role'],
  ): Promise<() => Promise<void>> {
    const endpoint = await startEndpoint(guest, { ...series, role });
    return () => (role === 'sender' ? playSender : playReceiver)(series, endpoint, context);
  }
  const preparing = seriesOf(workload, context.seed).flatMap((series) =>
    ROLES.filter((role) => series[role] === guest.name).map((role) => prepare(series, role)),
  );
  const parts = await Promise.all(preparing);
  await context.begin();
  await Promise.all(parts.map((part) => part()));
}
