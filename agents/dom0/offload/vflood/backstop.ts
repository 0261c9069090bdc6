import type { Packet } from '../../packet/packet.ts';
import { PacketQueue } from '../../packet/queue.ts';
import { seqAfter } from '../../packet/sequence.ts';
import type { Connection } from '../connection.ts';

/** RFC 6298 §2.5. */
const MAX_TIMEOUT_MS = 60_000;
/** Timeouts are rounded up to this, since each wake-up of dom0 can cut a guest's turn short. */
const TICK_MS = 10;

/**
 * Copies and a retransmission timer for a flow that has lost something. The paper leaves both to
 * the guest (§3.2), but the guest's RTT includes the time that data waits in dom0, so each timeout
 * multiplies the next until the flow stalls.
 */
export class Backstop {
  /** Copies of what is in flight, in sequence order. */
  private readonly copies = new PacketQueue();
  private backOff = 1;

  constructor(private readonly flow: Connection) {}

  /** Call this before the packet goes to the wire. */
  keep(packet: Packet): void {
    const { pool } = this.flow.context;
    const copy = pool.clone(packet);
    if (!this.copies.insertInOrder(copy)) pool.release(copy);
  }

  /** Karn's rule (RFC 6298 §5): only a sample ends the back-off, or a longer RTT is never seen. */
  onRttSample(): void {
    this.backOff = 1;
  }

  onNewAck(): void {
    this.flow.context.pool.releaseAcknowledged(this.copies, this.flow.peer.ack);
  }

  /** When the timer runs out: never, without a copy of the oldest byte or a window for it. */
  dueAtMs(lastProgressMs: number, timeoutMs: number): number {
    const { peer } = this.flow;
    const { head } = this.copies;
    if (head === null || seqAfter(head.seq, peer.ack) || peer.isShut)
      return Number.POSITIVE_INFINITY;
    const waitMs = Math.max(timeoutMs, Math.min(timeoutMs * this.backOff, MAX_TIMEOUT_MS));
    return (Math.floor((lastProgressMs + waitMs) / TICK_MS) + 1) * TICK_MS;
  }

  /** Hands every copy to `repeat`, and doubles the next timeout (RFC 6298 §5.5). */
  expire(repeat: (copy: Packet) => void): void {
    this.backOff *= 2;
    this.flow.context.counters.vfloodBackstopTimeouts++;
    this.yieldBelow(this.flow.guest.nextSeq, repeat);
  }

  yieldBelow(seq: number, repeat: (copy: Packet) => void): void {
    const { copies } = this;
    while (copies.head !== null && seqAfter(seq, copies.head.seq)) repeat(copies.shift() as Packet);
  }

  discard(): void {
    this.flow.context.pool.releaseAll(this.copies);
  }
}
