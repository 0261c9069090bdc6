import type { Device } from './machine.ts';
import { sealHeaders } from './packet/checksum.ts';
import {
  ACK,
  IP_FRAGMENT,
  IP_START,
  IP_TOTAL_LENGTH,
  MAX_PACKET_BYTES,
  MIN_TCP_HEADER_BYTES,
  type Packet,
  PSH,
  TCP_FLAGS,
  TCP_START,
  VNET_GSO_SIZE,
  VNET_GSO_TYPE,
  VNET_HEADERS_LENGTH,
} from './packet/packet.ts';
import type { PacketPool } from './packet/pool.ts';

const GSO_TCPV4 = 1;
/** Leaves room for VXLAN's headers within the 64 KB that IP allows. */
const MAX_JOINED_BYTES = 60_000;

/** Only plain data whose checksum is still to be made: a new one would hide a damaged segment. */
function isJoinable(packet: Packet): boolean {
  if (packet.kind !== 'tcp' || packet.segments > 1 || packet.payloadBytes === 0) return false;
  return packet.tcpStart === TCP_START && (packet.flags & ~PSH) === ACK && packet.partialChecksum;
}

/**
 * Joins consecutive segments of a flow into one super-packet, which crosses the VXLAN for the price
 * of one. The kernel splits it again at a TUN device without offloads, into the same segments but
 * for their IP ids.
 */
export class Coalescer implements Device {
  /** Segments in joined packets that the kernel refused. */
  refusedSegments = 0;
  /** The packet being built. Its parsed fields describe the first segment until `flush`. */
  private readonly joined: Packet;
  private joinedBytes = 0;
  private segments = 0;
  private nextSeq = 0;

  constructor(
    private readonly device: Device,
    pool: PacketPool,
  ) {
    this.joined = pool.acquire(MAX_PACKET_BYTES);
  }

  write(packet: Packet): boolean {
    const { joined } = this;
    if (!isJoinable(packet)) {
      this.flush();
      return this.device.write(packet);
    }
    if (this.segments > 0 && this.continues(packet)) {
      const { bytes, payloadStart, length } = packet;
      this.joinedBytes += bytes.copy(joined.bytes, this.joinedBytes, payloadStart, length);
      joined.view.setUint8(TCP_START + TCP_FLAGS, packet.flags);
    } else {
      this.flush();
      this.joinedBytes = packet.bytes.copy(joined.bytes, 0, 0, packet.length);
      joined.parse(packet.length);
    }
    this.segments++;
    this.nextSeq = packet.endSeq;
    // When the kernel splits the packet, only the last segment can have a PSH or be shorter.
    if ((packet.flags & PSH) !== 0 || packet.payloadBytes < joined.payloadBytes) this.flush();
    return true;
  }

  /** Call this before waiting, so that joining never delays a segment. */
  flush(): void {
    const { joined, joinedBytes, segments } = this;
    if (segments === 0) return;
    this.segments = 0;
    if (segments > 1) {
      joined.view.setUint8(VNET_GSO_TYPE, GSO_TCPV4);
      joined.view.setUint16(VNET_GSO_SIZE, joined.payloadBytes, true);
      joined.view.setUint16(VNET_HEADERS_LENGTH, joined.payloadStart - IP_START, true);
      joined.view.setUint16(IP_TOTAL_LENGTH, joinedBytes - IP_START);
      sealHeaders(joined, TCP_START, joinedBytes);
      joined.parse(joinedBytes);
    }
    if (!this.device.write(joined)) this.refusedSegments += segments;
  }

  private continues(packet: Packet): boolean {
    const { joined } = this;
    if (packet.seq !== this.nextSeq || packet.ack !== joined.ack || packet.window !== joined.window)
      return false;
    if (packet.payloadStart !== joined.payloadStart || packet.payloadBytes > joined.payloadBytes)
      return false;
    if (packet.source !== joined.source || packet.destination !== joined.destination) return false;
    if (this.joinedBytes + packet.payloadBytes > MAX_JOINED_BYTES) return false;
    // These compare the type of service, the fragment flags and TTL, the ports, and TCP's options.
    if (packet.view.getUint16(IP_START) !== joined.view.getUint16(IP_START)) return false;
    if (!this.hasSameWord(packet, IP_FRAGMENT) || !this.hasSameWord(packet, TCP_START))
      return false;
    for (let at = TCP_START + MIN_TCP_HEADER_BYTES; at < packet.payloadStart; at += 4) {
      if (!this.hasSameWord(packet, at)) return false;
    }
    return true;
  }

  private hasSameWord(packet: Packet, at: number): boolean {
    return packet.view.getInt32(at) === this.joined.view.getInt32(at);
  }
}
