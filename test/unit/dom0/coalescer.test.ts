import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Coalescer } from '../../../agents/dom0/coalescer.ts';
import { ACK, FIN, IP_TTL, type Packet, PSH } from '../../../agents/dom0/packet/packet.ts';
import { PacketPool } from '../../../agents/dom0/packet/pool.ts';
import { splitSegments } from '../../../agents/dom0/packet/split.ts';
import { tcpPacket } from '../../support/virtual-host.ts';

const pool = new PacketPool();

function describePacket({ destination, seq, ack, flags, bytes, payloadStart, length }: Packet) {
  return [
    destination,
    seq,
    ack,
    flags,
    bytes[IP_TTL],
    bytes.toString('latin1', payloadStart, length),
  ].join();
}

/** Gives the number of writes, and the segments that the far end splits them into. */
function coalesce(packets: Packet[]) {
  const segments: string[] = [];
  let writes = 0;
  const write = (packet: Packet) => {
    const rest = pool.clone(packet);
    while (rest.segments > 1) segments.push(describePacket(splitSegments(rest, 1, pool)));
    segments.push(describePacket(rest));
    pool.release(rest);
    return ++writes > 0;
  };
  const coalescer = new Coalescer({ write }, pool);
  for (const packet of packets) coalescer.write(packet);
  coalescer.flush();
  return { writes, segments };
}

test('a burst of 100 segments takes three writes', () => {
  const { writes, segments } = coalesce(
    Array.from({ length: 100 }, (_, first) => tcpPacket(pool, { first })),
  );
  expect([writes, segments.length]).toEqual([3, 100]);
});

test('the far end gets the same segments in the same order, whatever interrupts a burst', () => {
  const mostly = <T>(usual: T, ...rare: T[]) =>
    fc.oneof(
      { arbitrary: fc.constant(usual), weight: 8 },
      { arbitrary: fc.constantFrom(...rare), weight: 1 },
    );
  const segment = fc.record({
    to: mostly('10.77.2.1', '10.77.2.2'),
    gap: mostly(0, -20, 20),
    ack: mostly(1, 2),
    flags: mostly(ACK, ACK | PSH, ACK | FIN),
    payloadBytes: mostly(20, 0, 7, 30),
    ttl: mostly(64, 3),
  });
  const property = fc.property(fc.array(segment, { maxLength: 40, size: 'max' }), (segments) => {
    let seq = 2 ** 31 - 200;
    const packets = segments.map(({ gap, ttl, ...fields }, index) => {
      const packet = tcpPacket(pool, { ...fields, seq: (seq + gap) | 0 });
      packet.bytes.fill(index, packet.payloadStart, packet.length)[IP_TTL] = ttl;
      seq = packet.endSeq;
      return packet;
    });
    expect(coalesce(packets).segments).toEqual(packets.map(describePacket));
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
