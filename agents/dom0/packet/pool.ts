import { IP_START, MAX_PACKET_BYTES, MIN_IP_HEADER_BYTES, Packet } from './packet.ts';
import type { PacketQueue } from './queue.ts';
import { seqAfter } from './sequence.ts';

const CACHE_LINE_BYTES = 64;
const SMALL_PACKETS_PER_SLAB = 64;

/** Recycles packets in two sizes, so that a steady flow of them allocates nothing. */
export class PacketPool {
  /** Packets acquired and not yet released. */
  inUse = 0;
  private small: Packet | null = null;
  private large: Packet | null = null;
  /** Holds any one segment, even inside a second IP header. */
  readonly smallBytes: number;

  constructor(mtu = 1500) {
    const bytes = IP_START + MIN_IP_HEADER_BYTES + mtu;
    this.smallBytes = Math.ceil(bytes / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
  }

  /** A packet with room for `bytes`, counting the virtio-net header. Fill it, then `parse` it. */
  acquire(bytes: number): Packet {
    this.inUse++;
    if (bytes <= this.smallBytes) {
      const packet = this.small ?? allocateSlab(this.smallBytes);
      this.small = packet.next;
      packet.next = null;
      return packet;
    }
    const packet = this.large ?? new Packet(Buffer.allocUnsafeSlow(MAX_PACKET_BYTES));
    this.large = packet.next;
    packet.next = null;
    return packet;
  }

  release(packet: Packet): void {
    this.inUse--;
    if (packet.bytes.length === this.smallBytes) {
      packet.next = this.small;
      this.small = packet;
    } else {
      packet.next = this.large;
      this.large = packet;
    }
  }

  releaseAll(queue: PacketQueue): void {
    for (let packet = queue.shift(); packet !== null; packet = queue.shift()) this.release(packet);
  }

  /** For a queue in sequence order: releases what `ack` covers. Gives whether there was any. */
  releaseAcknowledged(queue: PacketQueue, ack: number): boolean {
    const oldest = queue.head;
    while (queue.head !== null && !seqAfter(queue.head.endSeq, ack))
      this.release(queue.shift() as Packet);
    return queue.head !== oldest;
  }

  /** A parsed copy, in the smallest size that holds it. */
  clone(packet: Packet): Packet {
    const copy = this.acquire(packet.length);
    packet.bytes.copy(copy.bytes, 0, 0, packet.length);
    copy.parse(packet.length);
    return copy;
  }
}

function allocateSlab(packetBytes: number): Packet {
  const slab = Buffer.allocUnsafeSlow(SMALL_PACKETS_PER_SLAB * packetBytes);
  let head = new Packet(slab.subarray(0, packetBytes));
  for (let start = packetBytes; start < slab.length; start += packetBytes) {
    const packet = new Packet(slab.subarray(start, start + packetBytes));
    packet.next = head;
    head = packet;
  }
  return head;
}
