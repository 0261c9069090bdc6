import fc from 'fast-check';
import { expect, test } from 'vitest';
import { REMOTE, type Sighting, tcpPacket, VirtualHost } from '../../support/virtual-host.ts';

const CROWDED = { neighbours: { count: 2, load: '60%' }, guests: { vm: { load: '60%' } } };
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);

/** How many segments were seen at each time, in whole milliseconds since `sinceMs`. */
function bursts(sightings: Sighting[], sinceMs: number) {
  const counts: Record<number, number> = {};
  for (const { atMs } of sightings)
    counts[Math.round(atMs - sinceMs)] = (counts[Math.round(atMs - sinceMs)] ?? 0) + 1;
  return counts;
}

test.each([1, 50])(
  'a full TX ring holds back packets of %i segments, and drops nothing',
  (segments) => {
    const host = new VirtualHost(CROWDED).begin();
    const startMs = host.runIntoTurn('vm', 1);
    for (let first = 0; first < 600; first += segments) host.send('vm', { first, segments });
    host.runFor(300);
    expect(bursts(host.wire, startMs)).toEqual({ 30: 240, 120: 240, 210: 120 });
    expect(host.wire.map(({ segment }) => segment)).toEqual(upTo(600));
    expect(host.counters('vm').txRingFull).toBe(2);
  },
);

test("what the guest's kernel sends off the core waits for the end of its next turn", () => {
  const host = new VirtualHost(CROWDED).begin();
  const startMs = host.runIntoTurn('vm', 31);
  host.send('vm');
  host.runFor(200);
  expect(bursts(host.wire, startMs)).toEqual({ 120: 1 });
});

test.each([
  ['during its turn', 1],
  ['between its turns', 45],
])(
  'what arrives for a guest %s reaches it at its next turn, and the answer leaves after that',
  (_, intoTurnMs) => {
    const host = new VirtualHost(CROWDED).begin();
    host.guests.vm!.onReceive = () => host.send('vm');
    const startMs = host.runIntoTurn('vm', intoTurnMs);
    host.arrive('vm');
    host.runFor(200);
    expect(bursts(host.guests.vm!.received, startMs)).toEqual({ 90: 1 });
    expect(bursts(host.wire, startMs)).toEqual({ 120: 1 });
  },
);

test('a guest alone at full load is still served between its slices', () => {
  const host = new VirtualHost({ guests: { vm: { load: '100%' } } }).begin();
  host.send('vm');
  host.arrive('vm');
  host.runFor(31);
  expect([host.wire.length, host.guests.vm!.received.length]).toEqual([1, 1]);
});

test('a full RX ring drops and counts, and takes the part of a super-packet that fits', () => {
  const host = new VirtualHost({ ...CROWDED, rxRing: 16 }).begin();
  host.runIntoTurn('vm', 40);
  host.arrive('vm', { segments: 40 });
  host.arrive('vm', { first: 40 });
  host.runFor(100);
  expect(host.guests.vm!.received.map(({ segment }) => segment)).toEqual(upTo(16));
  expect(host.counters('vm').rxRingDrops).toBe(25);
});

test('guests of one host reach each other without the link, in the very next turn', () => {
  const guests = { a: { load: '60%' }, b: { load: '60%' } };
  const host = new VirtualHost({ guests }, { link: { loss: '100%' } }).begin();
  const startMs = host.runIntoTurn('a', 1);
  host.send('a', { to: host.guests.b!.address });
  host.runFor(100);
  expect(bursts(host.guests.b!.received, startMs)).toEqual({ 30: 1 });
  expect(host.wire).toEqual([]);
});

test('spoofed, malformed and stray packets are dropped and counted', () => {
  const host = new VirtualHost({ guests: { vm: {} } }).begin();
  host.send('vm', { from: '10.77.1.2' });
  const truncated = tcpPacket(host.pool);
  truncated.parse(20);
  host.guests.vm!.queue.push(truncated);
  host.hypervisor.fromUplink(tcpPacket(host.pool, { from: REMOTE, to: '10.77.1.9' }), 0);
  host.runFor(1);
  expect(host.wire).toEqual([]);
  expect(host.counters('vm')).toMatchObject({
    spoofedDrops: 1,
    malformedDrops: 1,
    txSegments: 0,
    rxSegments: 0,
  });
  expect(host.hypervisor.report().counters.strayDrops).toBe(1);
  expect(host.pool.inUse).toBe(0);
});

test('under every scheduler, all that is sent leaves in order, and all that arrives is delivered or counted', () => {
  const load = fc.constantFrom('0%', '10%', '60%', '100%');
  const settings = fc.record({
    scheduler: fc.constantFrom('turns', 'credit', 'quota', 'none'),
    slice: fc.constantFrom('3ms', '30ms'),
    credit: fc.record({
      dom0: fc.constantFrom('same-core', 'own-core'),
      rateLimit: fc.constantFrom('0ms', '1ms'),
    }),
    neighbours: fc.record({ count: fc.nat(2), load }),
    txRing: fc.constantFrom(16, 240),
    rxRing: fc.constantFrom(16, 256),
    guests: fc.record({ other: fc.record({ load }), vm: fc.record({ load, core: fc.nat(1) }) }),
  });
  const step = fc.record({
    sends: fc.boolean(),
    segments: fc.integer({ min: 1, max: 45 }),
    pauseMs: fc.nat(40),
  });
  const property = fc.property(settings, fc.array(step, { maxLength: 12 }), (settings, steps) => {
    const host = new VirtualHost(settings).begin();
    let sent = 0;
    let arrived = 0;
    for (const { sends, segments, pauseMs } of steps) {
      if (sends) host.send('vm', { first: sent, segments });
      else host.arrive('vm', { first: arrived, segments });
      if (sends) sent += segments;
      else arrived += segments;
      host.runFor(pauseMs);
    }
    for (let waitedMs = 0; host.pool.inUse > 0 && waitedMs < 20_000; waitedMs += 100)
      host.runFor(100);
    const received = host.guests.vm!.received.map(({ segment }) => segment);
    expect(host.wire.map(({ segment }) => segment)).toEqual(upTo(sent));
    expect(received).toEqual(received.toSorted((a, b) => a - b));
    expect(received.length + host.counters('vm').rxRingDrops!).toBe(arrived);
    expect(host.pool.inUse).toBe(0);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
