import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DuplexLink } from '../../../agents/dom0/link/duplex-link.ts';
import type { Packet } from '../../../agents/dom0/packet/packet.ts';
import { PacketPool } from '../../../agents/dom0/packet/pool.ts';
import { type Link, linkChangeSchema, linkSchema } from '../../../protocol/spec/link.ts';
import { toBitsPerSec, toMs } from '../../../protocol/spec/units.ts';
import { type Sighting, sightingsOf, tcpPacket } from '../../support/virtual-host.ts';

const SEGMENT_BITS = 1250 * 8;

/** At `atMs`, sends a packet of `segments`, or else changes the link. */
interface Step {
  atMs: number;
  segments?: number;
  change?: object;
}

/** Plays the steps in the order of their times, and runs the link until it is empty. */
function play(settings: object, steps: Step[], seed = 1) {
  const pool = new PacketPool();
  const delivered: Sighting[] = [];
  let nowMs = 0;
  let sent = 0;
  const write = (packet: Packet) => delivered.push(...sightingsOf(packet, nowMs)) > 0;
  const link = new DuplexLink(
    {
      link: linkSchema.parse({ rate: 'unlimited', queue: 1_000_000, ...settings }),
      wireIsNetem: false,
      peerDom0s: [],
      seed,
      device: { write },
    },
    { pool, observer: null, fromWire: () => {} },
  );
  function runUntil(untilMs: number) {
    while (link.deadlineMs < untilMs) {
      nowMs = Math.max(nowMs, link.deadlineMs);
      link.advance(nowMs);
    }
    nowMs = untilMs;
  }
  for (const { atMs, segments = 1, change } of steps.toSorted((a, b) => a.atMs - b.atMs)) {
    runUntil(atMs);
    if (change) link.change(linkChangeSchema.parse(change), atMs);
    else link.send(tcpPacket(pool, { first: sent, segments }), atMs);
    if (!change) sent += segments;
  }
  runUntil(Number.POSITIVE_INFINITY);
  expect(pool.inUse).toBe(0);
  const order = delivered.map(({ segment }) => segment);
  return { ...link.counters(), delivered, order, sent } as Record<string, number> & {
    delivered: Sighting[];
    order: number[];
  };
}

const stream = (packets: number, segments = 1, gapMs = 0): Step[] =>
  Array.from({ length: packets }, (_, index) => ({ atMs: index * gapMs, segments }));
const timesOf = ({ delivered }: { delivered: Sighting[] }) =>
  delivered.map(({ atMs }) => Math.round(atMs));
const isSorted = (values: number[]) =>
  values.every((value, index) => value >= (values[index - 1] ?? value));

test('a packet takes its own length at the rate, and then the delay', () => {
  expect(timesOf(play({ delay: '7ms', rate: '10Mbit' }, stream(1)))).toEqual([8]);
});

test.each([
  ['10Mbit', 1],
  ['10Mbit', 40],
  ['1Gbit', 1],
  ['1Gbit', 40],
])('the rate %s holds for packets of %i segments, with the headers of each', (rate, segments) => {
  const { delivered } = play({ rate }, stream(4000 / segments, segments));
  const dueMs = (4000 * SEGMENT_BITS * 1000) / toBitsPerSec(rate);
  expect(delivered.at(-1)!.atMs / dueMs).toBeCloseTo(1, 2);
});

test('a super-packet crosses a slow link segment by segment', () => {
  expect(timesOf(play({ rate: '1Mbit' }, stream(1, 3)))).toEqual([10, 20, 30]);
});

test('a new rate applies to what waits, and to the rest of the segment under way', () => {
  const faster = { atMs: 15, change: { rate: '5Mbit' } };
  expect(timesOf(play({ rate: '1Mbit' }, [...stream(4), faster]))).toEqual([10, 16, 18, 20]);
});

test('a fall from a very high rate costs no more than a segment at the low one', () => {
  const slower = { atMs: 0.005, change: { rate: '10Kbit' } };
  expect(timesOf(play({ rate: '1Gbit' }, [...stream(4), slower]))).toEqual([0, 0, 1000, 2000]);
});

test.each([
  {},
  { delay: '1s' },
  { delay: '50ms', jitter: '50ms' },
  { delay: '9ms', reorder: '60%' },
])('a burst passes as many segments as the queue holds, with %j', (wire) => {
  for (const segments of [1, 25]) {
    const burst = stream(100 / segments, segments);
    const { order, linkQueueDrops } = play({ rate: '100Mbit', queue: 60, ...wire }, burst);
    expect(order.sort((a, b) => a - b)).toEqual([...Array(60).keys()]);
    expect(linkQueueDrops).toBe(40);
  }
});

test.each([{ loss: '50%' }, { duplicate: '50%' }, { delay: '9ms', reorder: '50%' }])(
  'every segment on the wire has had its time in the transmitter, with %j',
  (effect) => {
    const { delivered, linkLossDrops } = play({ rate: '10Mbit', ...effect }, stream(1000));
    const onWire = delivered.length + linkLossDrops!;
    expect(Math.abs(delivered.at(-1)!.atMs - onWire)).toBeLessThan(10);
  },
);

test('jitter spreads the delay evenly either way', () => {
  const { delivered } = play({ delay: '10ms', jitter: '4ms' }, stream(4000, 1, 20));
  const delaysMs = delivered.map(({ segment, atMs }) => atMs - segment * 20).sort((a, b) => a - b);
  expect([0, 1000, 2000, 3000, 3999].map((rank) => Math.round(delaysMs[rank]!))).toEqual([
    6, 8, 10, 12, 14,
  ]);
});

test.each([1, 40])(
  'loss, duplication and reordering each take their share of packets of %i segments',
  (segments) => {
    const traffic = stream(20_000 / segments, segments, 0.01 * segments);
    const early = ({ segment, atMs }: Sighting) => atMs < 0.01 * segment + 1;
    const counts = [
      20_000 - play({ loss: '5%' }, traffic).delivered.length,
      play({ duplicate: '5%' }, traffic).delivered.length - 20_000,
      play({ reorder: '5%', delay: '10ms' }, traffic).delivered.filter(early).length,
    ];
    for (const count of counts) expect(count / 20_000).toBeCloseTo(0.05, 2);
  },
);

test('the seed alone decides which segments are lost, however they are packed', () => {
  const kept = (segments: number, seed: number) =>
    play({ loss: '10%' }, stream(400 / segments, segments), seed).order;
  expect(kept(40, 1)).toEqual(kept(1, 1));
  expect(kept(1, 2)).not.toEqual(kept(1, 1));
});

const milliseconds = (most: number) => fc.nat(most).map((count) => `${count}ms`);
const exactEffects = {
  rate: fc.constantFrom('1Mbit', '7Mbit', '40Mbit', 'unlimited'),
  queue: fc.integer({ min: 1, max: 40 }),
  delay: milliseconds(30),
  jitter: fc.oneof(fc.constant('0ms'), milliseconds(20)),
  loss: fc.constantFrom('0%', '0%', '0%', '100%'),
};

/** Steps up to 100 ms, at odd times, so that few fall just as a segment ends. */
function stepsWith(effects: object) {
  const atMs = fc.nat(300).map((count) => count * 0.3371);
  const send = fc.record({ atMs, segments: fc.constantFrom(1, 1, 3, 20) });
  const change = fc.record({ atMs, change: fc.record(effects, { requiredKeys: [] }) });
  const steps = fc.array(fc.oneof(send, send, send, change), { maxLength: 40, size: 'max' });
  return steps.map((drawn): Step[] => (drawn as Step[]).toSorted((a, b) => a.atMs - b.atMs));
}

/** When each segment's last bit is sent, by arithmetic alone; NaN if it finds the queue full. */
function reckon(first: Link, steps: Step[]) {
  const changes = steps.filter(({ change }) => change);
  const linkAt = (ms: number): Link =>
    Object.assign({ ...first }, ...changes.filter(({ atMs }) => atMs <= ms).map((it) => it.change));
  function finishMs(startMs: number, bits: number): number {
    const bitsPerMs = toBitsPerSec(linkAt(startMs).rate) / 1000;
    const nextMs = changes.find(({ atMs }) => atMs > startMs)?.atMs ?? Number.POSITIVE_INFINITY;
    if (startMs + bits / bitsPerMs <= nextMs) return startMs + bits / bitsPerMs;
    return finishMs(nextMs, bits - (nextMs - startMs) * bitsPerMs);
  }
  const sentMs: number[] = [];
  for (const { atMs, segments = 0 } of steps) {
    for (let count = 0; count < segments; count++) {
      const ahead = sentMs.filter((ms) => ms > atMs);
      const fits = ahead.length < linkAt(atMs).queue;
      sentMs.push(fits ? finishMs(ahead.at(-1) ?? atMs, SEGMENT_BITS) : Number.NaN);
    }
  }
  return { sentMs, linkAt };
}

test('rate, queue, delay, loss and order follow the arithmetic through any changes', () => {
  /** A segment may wait for the rest of its piece, 1 ms, and then for its batch, 0.1 ms. */
  const [EARLY_MS, PIECE_MS, BATCH_MS] = [0.03, 1.05, 0.1];
  let checked = 0;
  const property = fc.property(fc.record(exactEffects), stepsWith(exactEffects), (first, steps) => {
    const { sentMs, linkAt } = reckon(linkSchema.parse(first), steps);
    const meets = (a: Step, b: Step) => a.change && !b.change && a.atMs === b.atMs;
    const isJustAfter = (ms: number, { atMs }: Step) => ms > atMs && ms < atMs + EARLY_MS;
    fc.pre(
      !steps.some((a) => steps.some((b) => meets(a, b)) || sentMs.some((ms) => isJustAfter(ms, a))),
    );

    const { delivered, order, linkQueueDrops, linkLossDrops } = play(first, steps);
    expect(linkQueueDrops).toBe(sentMs.filter(Number.isNaN).length);
    expect(order.length + linkLossDrops! + linkQueueDrops!).toBe(sentMs.length);
    expect(isSorted(order)).toBe(true);
    let aheadMs = 0;
    for (const [segment, ms] of sentMs.entries()) {
      const atMs = delivered.find((sighting) => sighting.segment === segment)?.atMs;
      if (Number.isNaN(ms)) expect(atMs).toBeUndefined();
      const isNear = ({ change, atMs }: Step) => change && Math.abs(atMs - ms) < PIECE_MS;
      if (!Number.isNaN(ms) && !steps.some(isNear)) {
        const { loss, delay, jitter } = linkAt(ms);
        expect(atMs === undefined).toBe(loss === '100%');
        const soonestMs = ms + Math.max(0, toMs(delay) - toMs(jitter));
        const latestMs = Math.max(aheadMs, ms + PIECE_MS + toMs(delay) + toMs(jitter));
        expect(atMs ?? soonestMs).toBeGreaterThan(soonestMs - EARLY_MS);
        expect(atMs ?? 0).toBeLessThan(latestMs + BATCH_MS + EARLY_MS);
        checked++;
      }
      aheadMs = atMs ?? aheadMs;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
  expect(checked).toBeGreaterThan(4000);
});

test('under any mix, every segment is delivered or counted, and only `reorder` reorders', () => {
  const share = fc.constantFrom('0%', '0%', '2%', '50%');
  const effects = { ...exactEffects, loss: share, duplicate: share };
  const drawn = [fc.record(effects), share, stepsWith(effects), fc.nat()] as const;
  const property = fc.property(...drawn, (first, reorder, steps, seed) => {
    const seen = play({ ...first, reorder }, steps, seed);
    expect(seen.order.length + seen.linkLossDrops! + seen.linkQueueDrops!).toBe(
      seen.sent! + seen.linkDuplicated!,
    );
    if (reorder === '0%') expect(isSorted(seen.order)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
