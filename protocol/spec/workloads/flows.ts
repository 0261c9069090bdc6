import { z } from 'zod';
import { LIMITS } from '../../limits.ts';
import { eventKindOf } from '../events/table.ts';
import { duration, nameSchema, size } from '../fields.ts';
import { schedulerOf } from '../host.ts';
import { pathBetween } from '../host-pairs.ts';
import { leastDelayMs } from '../link.ts';
import { hostOf, linkOf, offloadOf, type SetUp } from '../settings.ts';
import { toBitsPerSec, toBytes, toMs } from '../units.ts';
import { usesVflood } from '../uses-offload.ts';

/* One group of like transfers, and how long it must and should take. */

export const flowsSchema = z.strictObject({
  from: nameSchema,
  to: nameSchema,
  size: size('4B', '100GB'),
  count: z
    .int()
    .min(1)
    .max(100_000)
    .default(30)
    .describe('Transfers in all, each on a new connection'),
  duration: duration('1ms', LIMITS.runDuration)
    .optional()
    .describe('No transfer starts later, even if count is not reached'),
  concurrency: z.int().min(1).max(1000).default(1).describe('Transfers under way at once'),
});
export type Flows = z.output<typeof flowsSchema>;

/** IPv4, TCP and timestamps. */
const HEADER_BYTES = 52;
const FASTEST_BITS_PER_SEC = 1e9;
/** The handshake and the close. */
const ROUNDS_WITHOUT_DATA = 2;
/** Both ends' programs and dom0s together, as measured on an AMD EPYC. */
const CPU_SEC_PER_FLOW = 0.015;
const CPU_SEC_PER_SEGMENT = 100e-6;
/** A shaper may let one super-packet through at once. */
const BURST_BYTES = 65_536;

function segmentsOf({ size }: Flows, { link }: SetUp): number {
  return toBytes(size) / (link.mtu - HEADER_BYTES);
}

/** A rough guess, from the rounds of slow start and of the TX ring. */
export function estimateFlowsSec(flows: Flows, spec: SetUp): number {
  const segments = segmentsOf(flows, spec);
  let roundMs = 0;
  let bitsPerSec = FASTEST_BITS_PER_SEC;
  let ringRounds = 0;
  let slowStartRounds = Math.log2(1 + segments / 3);
  const ends = Object.entries(spec.hosts).filter(
    ([, { guests }]) => guests[flows.from] || guests[flows.to],
  );
  for (const [end, [name, host]] of ends.entries()) {
    const sender = host.guests[flows.from];
    const link = linkOf(spec, host);
    const path = pathBetween(spec.paths, name, ends[1 - end]?.[0] ?? name);
    roundMs += toMs(link.delay) + toMs(path.delay ?? '0ms');
    if (sender) bitsPerSec = Math.min(bitsPerSec, toBitsPerSec(link.rate));
    const waitMs = schedulerOf(host).roundMs?.(host) ?? 0;
    if (waitMs === 0) continue;
    roundMs += waitMs;
    ringRounds = segments / host.txRing;
    if (sender && usesVflood(offloadOf(spec, host, sender))) slowStartRounds = 0;
  }
  const waitingRounds =
    (ROUNDS_WITHOUT_DATA + slowStartRounds) / Math.min(flows.concurrency, flows.count);
  const sendingSec = Math.max(
    (ringRounds * roundMs) / 1000,
    (toBytes(flows.size) * 8) / bitsPerSec,
  );
  const eachSec = (waitingRounds * roundMs) / 1000 + sendingSec;
  // Transfers under way when `duration` ends still finish.
  const cutOffSec = flows.duration
    ? toMs(flows.duration) / 1000 + flows.concurrency * eachSec
    : Number.POSITIVE_INFINITY;
  return Math.min(flows.count * eachSec, cutOffSec);
}

/** A rough guess at the real CPU that they keep busy, from the packets that they move a second. */
export function estimateFlowsCores(flows: Flows, spec: SetUp): number {
  const sec = estimateFlowsSec({ ...flows, duration: undefined }, spec);
  const eachSec = CPU_SEC_PER_FLOW + segmentsOf(flows, spec) * CPU_SEC_PER_SEGMENT;
  return (flows.count * eachSec) / sec;
}

/** The least time in which the links let a SYN go out, its answer come back and the data go out. */
export function transferFloorMs(flows: Flows, spec: SetUp): number {
  if (spec.events.some((event) => eventKindOf(event).change?.(event).link)) return 0;
  const [from, to] = [flows.from, flows.to].map((guest) => hostOf(spec, guest));
  if (!from || !to || from === to) return 0;
  const [out, back] = [linkOf(spec, from), linkOf(spec, to)];
  const bitsPerSec = Math.min(toBitsPerSec(out.rate), toBitsPerSec(back.inboundRate));
  const sendingMs = (Math.max(0, toBytes(flows.size) - BURST_BYTES) * 8000) / bitsPerSec;
  return 2 * leastDelayMs(out) + leastDelayMs(back) + sendingMs;
}
