import type { Packet } from './packet.ts';
import { seqAfter } from './sequence.ts';

/** First in, first out, linked through the packets. Take a packet out before splitting it. */
export class PacketQueue {
  head: Packet | null = null;
  tail: Packet | null = null;
  segments = 0;

  push(packet: Packet): void {
    packet.next = null;
    if (this.tail === null) this.head = packet;
    else this.tail.next = packet;
    this.tail = packet;
    this.segments += packet.segments;
  }

  /** Puts a packet back at the front. */
  unshift(packet: Packet): void {
    packet.next = this.head;
    this.head = packet;
    this.tail ??= packet;
    this.segments += packet.segments;
  }

  /** For one flow's segments in sequence order. Refuses a packet that the one before it covers. */
  insertInOrder(packet: Packet): boolean {
    let earlier = this.tail !== null && !seqAfter(this.tail.seq, packet.seq) ? this.tail : null;
    for (let next = earlier ? null : this.head; next !== null; next = next.next) {
      if (seqAfter(next.seq, packet.seq)) break;
      earlier = next;
    }
    if (earlier === null) this.unshift(packet);
    else if (!seqAfter(packet.endSeq, earlier.endSeq)) return false;
    else if (earlier === this.tail) this.push(packet);
    else {
      packet.next = earlier.next;
      earlier.next = packet;
      this.segments += packet.segments;
    }
    return true;
  }

  shift(): Packet | null {
    const packet = this.head;
    if (packet === null) return null;
    this.head = packet.next;
    if (this.head === null) this.tail = null;
    packet.next = null;
    this.segments -= packet.segments;
    return packet;
  }
}
