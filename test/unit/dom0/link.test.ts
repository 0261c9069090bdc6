import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  LinkModel,
  type LinkSettings,
  PERFECT_LINK,
} from '../../../agents/dom0/link/link-model.ts';
import { PacketPool } from '../../../agents/dom0/packet/pool.ts';
import { seededRandom } from '../../../util/random.ts';
import { type Sighting, sightingsOf, tcpPacket } from '../../support/virtual-host.ts';

/** Sends `packets` of `segments` each, `gapMs` apart, and runs the link until it is empty. */
function carry(
  settings: Partial<LinkSettings>,
  { packets = 1, segments = 1, gapMs = 0, seed = 1 } = {},
) {
  const pool = new PacketPool();
  const delivered: Sighting[] = [];
  const dropped: Sighting[] = [];
  const link = new LinkModel({ ...PERFECT_LINK, ...settings }, seededRandom(seed), pool, {
    deliver(packet, nowMs) {
      delivered.push(...sightingsOf(packet, nowMs));
      pool.release(packet);
    },
    drop(packet, nowMs) {
      dropped.push(...sightingsOf(packet, nowMs));
      pool.release(packet);
    },
    waited() {},
  });
  for (let index = 0; index < packets; index++) {
    while (link.deadlineMs < index * gapMs) link.advance(link.deadlineMs);
    link.send(tcpPacket(pool, { first: index * segments, segments }), index * gapMs);
  }
  while (Number.isFinite(link.deadlineMs)) link.advance(link.deadlineMs);
  expect(pool.inUse).toBe(0);
  return { link, delivered, dropped, order: delivered.map(({ segment }) => segment) };
}

const isSorted = (values: number[]) =>
  values.every((value, index) => value >= (values[index - 1] ?? value));

test('a packet takes the delay plus its own length at the rate', () => {
  expect(carry({ delayMs: 7, bitsPerSec: 1e7 }).delivered).toEqual([{ segment: 0, atMs: 8 }]);
});

test.each([
  [1e7, 1],
  [1e7, 40],
  [1e9, 1],
  [1e9, 40],
])(
  'the rate %i holds for packets of %i segments, counting the headers of each',
  (bitsPerSec, segments) => {
    const { delivered } = carry({ bitsPerSec }, { packets: 4000 / segments, segments });
    expect(delivered.at(-1)!.atMs / ((4000 * 1250 * 8 * 1000) / bitsPerSec)).toBeCloseTo(1, 2);
  },
);

test('a super-packet crosses a slow link segment by segment', () => {
  const { delivered } = carry({ bitsPerSec: 1e6 }, { segments: 3 });
  expect(delivered.map(({ atMs }) => Math.round(atMs))).toEqual([10, 20, 30]);
});

test.each([1, 25])('the queue drops what does not fit, in packets of %i segments', (segments) => {
  const { order, link } = carry(
    { bitsPerSec: 1e8, queueSegments: 60 },
    { packets: 100 / segments, segments },
  );
  expect(order).toEqual(Array.from({ length: 60 }, (_, index) => index));
  expect(link.overflowedSegments).toBe(40);
});

test('packets in flight take no place in the queue', () => {
  const { dropped } = carry(
    { bitsPerSec: 1e8, delayMs: 100, queueSegments: 2 },
    { packets: 2000, gapMs: 0.1 },
  );
  expect(dropped).toEqual([]);
});

test('jitter spreads the delay evenly either way', () => {
  const { delivered } = carry({ delayMs: 10, jitterMs: 4 }, { packets: 4000, gapMs: 20 });
  const delaysMs = delivered.map(({ segment, atMs }) => atMs - segment * 20).sort((a, b) => a - b);
  expect([0, 1000, 2000, 3000, 3999].map((rank) => Math.round(delaysMs[rank]!))).toEqual([
    6, 8, 10, 12, 14,
  ]);
});

test.each([1, 40])(
  'loss, duplication and reordering each take their share of packets of %i segments',
  (segments) => {
    const traffic = { packets: 20_000 / segments, segments, gapMs: 0.01 * segments };
    const early = ({ segment, atMs }: Sighting) => atMs < 0.01 * segment + 1;
    const shares = [
      carry({ lossFraction: 0.05 }, traffic).dropped.length,
      carry({ duplicateFraction: 0.05 }, traffic).delivered.length - 20_000,
      carry({ reorderFraction: 0.05, delayMs: 10 }, traffic).delivered.filter(early).length,
    ];
    for (const count of shares) expect(count / 20_000).toBeCloseTo(0.05, 2);
  },
);

test('a loss of 100 % loses all', () => {
  expect(carry({ lossFraction: 1 }, { packets: 3, segments: 10 }).dropped.length).toBe(30);
});

test('the seed alone decides which segments are lost, however they are packed', () => {
  const lost = (segments: number, seed: number) =>
    carry({ lossFraction: 0.1 }, { packets: 400 / segments, segments, seed }).dropped;
  expect(lost(40, 1)).toEqual(lost(1, 1));
  expect(lost(1, 2)).not.toEqual(lost(1, 1));
});

test('every segment is delivered or counted, and only `reorder` changes the order', () => {
  const fraction = fc.constantFrom(0, 0.02, 0.5);
  const settings = fc.record({
    bitsPerSec: fc.constantFrom(1e6, 1e9, Number.POSITIVE_INFINITY),
    delayMs: fc.nat(20),
    jitterMs: fc.nat(30),
    lossFraction: fraction,
    reorderFraction: fraction,
    duplicateFraction: fraction,
    queueSegments: fc.integer({ min: 1, max: 300 }),
  });
  const count = fc.integer({ min: 1, max: 30 });
  const traffic = fc.record({ packets: count, segments: count, gapMs: fc.nat(3), seed: fc.nat() });
  const property = fc.property(settings, traffic, (settings, traffic) => {
    const { link, order, dropped } = carry(settings, traffic);
    expect(dropped.length).toBe(link.lostSegments + link.overflowedSegments);
    expect(order.length + dropped.length).toBe(
      traffic.packets * traffic.segments + link.duplicatedSegments,
    );
    if (settings.reorderFraction === 0) expect(isSorted(order)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
