import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Outbox } from '../../../agents/dom0/outbox.ts';
import type { Packet } from '../../../agents/dom0/packet/packet.ts';
import { PacketPool } from '../../../agents/dom0/packet/pool.ts';
import { tcpPacket } from '../../support/virtual-host.ts';

const pool = new PacketPool();

function outboxOf(isBoundaryDue: () => boolean, accepts = true) {
  const written: number[] = [];
  const write = ({ seq }: Packet) => written.push(seq) > 0 && accepts;
  const outbox = new Outbox({ write }, pool, isBoundaryDue);
  function send(seq: number) {
    const packet = tcpPacket(pool, { seq });
    const accepted = outbox.write(packet);
    pool.release(packet);
    return accepted;
  }
  return { outbox, written, send };
}

test('writes at once until a boundary is due, and the rest after it', () => {
  let isDue = false;
  const { outbox, written, send } = outboxOf(() => isDue);
  send(1);
  isDue = true;
  send(2);
  isDue = false;
  send(3);
  expect(written).toEqual([1]);
  outbox.flush();
  expect(written).toEqual([1, 2, 3]);
});

test('loses and reorders nothing, whenever boundaries come', () => {
  const steps = fc.array(fc.record({ isDue: fc.boolean(), flushes: fc.boolean() }));
  const keepsOrder = fc.property(steps, (all) => {
    let isDue = false;
    const { outbox, written, send } = outboxOf(() => isDue);
    for (const [seq, step] of all.entries()) {
      isDue = step.isDue;
      send(seq);
      if (step.flushes) outbox.flush();
    }
    for (const _ of all) outbox.flush();
    expect(written).toEqual([...all.keys()]);
  });
  fc.assert(keepsOrder, { seed: 1 });
});

test('counts a held packet that the kernel refuses', () => {
  const { outbox, send } = outboxOf(() => true, false);
  expect(send(1)).toBe(true);
  outbox.flush();
  expect(outbox.refusedSegments).toBe(1);
});
