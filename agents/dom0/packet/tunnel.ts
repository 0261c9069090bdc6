import { completeChecksum, sealIpHeader } from './checksum.ts';
import {
  IP_DESTINATION,
  IP_PROTOCOL,
  IP_SOURCE,
  IP_START,
  IP_TOTAL_LENGTH,
  IP_TTL,
  MIN_IP_HEADER_BYTES,
  type Packet,
} from './packet.ts';
import type { PacketPool } from './pool.ts';

/*
 * The network between hosts routes unicast alone. So a multicast or a broadcast crosses it inside
 * a second IP header, addressed to the other host's dom0 (IP in IP, RFC 2003).
 */

export const TUNNEL_HEADER_BYTES: number = MIN_IP_HEADER_BYTES;
const INNER_START = IP_START + TUNNEL_HEADER_BYTES;
const VERSION_4_WITHOUT_OPTIONS = 0x45;
const PROTOCOL_IP_IN_IP = 4;
const TTL = 64;

export function wrappedCopy(packet: Packet, dom0Address: number, pool: PacketPool): Packet {
  completeChecksum(packet);
  const length = packet.length + TUNNEL_HEADER_BYTES;
  const wrapped = pool.acquire(length);
  const { bytes, view } = wrapped;
  bytes.fill(0, 0, INNER_START);
  packet.bytes.copy(bytes, INNER_START, IP_START, packet.length);
  view.setUint8(IP_START, VERSION_4_WITHOUT_OPTIONS);
  view.setUint16(IP_TOTAL_LENGTH, length - IP_START);
  view.setUint8(IP_TTL, TTL);
  view.setUint8(IP_PROTOCOL, PROTOCOL_IP_IN_IP);
  view.setInt32(IP_SOURCE, packet.source);
  view.setInt32(IP_DESTINATION, dom0Address);
  sealIpHeader(wrapped, INNER_START);
  wrapped.parse(length);
  return wrapped;
}

/** Leaves any other packet as it is. */
export function unwrap(packet: Packet): void {
  if (packet.kind !== 'other' || packet.view.getUint8(IP_PROTOCOL) !== PROTOCOL_IP_IN_IP) return;
  packet.bytes.copyWithin(IP_START, INNER_START, packet.length);
  packet.parse(packet.length - TUNNEL_HEADER_BYTES);
}
