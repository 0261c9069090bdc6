import {
  IP_CHECKSUM,
  IP_SOURCE,
  IP_START,
  NEEDS_CHECKSUM,
  type Packet,
  PROTOCOL_TCP,
  TCP_CHECKSUM,
  VNET_CHECKSUM_OFFSET,
  VNET_CHECKSUM_START,
  VNET_FLAGS,
} from './packet.ts';

/* The Internet checksum of RFC 1071. */

export function fold(sum: number): number {
  const once = (sum & 0xffff) + (sum >>> 16);
  return (once & 0xffff) + (once >>> 16);
}

function sumOf(view: DataView, start: number, end: number): number {
  let sum = 0;
  let at = start;
  for (; at + 1 < end; at += 2) sum += view.getUint16(at);
  if (at < end) sum += view.getUint8(at) << 8;
  return fold(sum);
}

export function sealIpHeader({ view }: Packet, headerEnd: number): void {
  view.setUint16(IP_CHECKSUM, 0);
  view.setUint16(IP_CHECKSUM, ~sumOf(view, IP_START, headerEnd));
}

/**
 * Mends the checksums of a TCP packet whose length or payload changed. The TCP checksum is left
 * partial, as a sending kernel leaves it for its network card, so that dom0 never has to read a
 * payload.
 */
export function sealHeaders(packet: Packet, tcpStart: number, length: number): void {
  const { view } = packet;
  sealIpHeader(packet, tcpStart);
  view.setUint8(VNET_FLAGS, NEEDS_CHECKSUM);
  view.setUint16(VNET_CHECKSUM_START, tcpStart - IP_START, true);
  view.setUint16(VNET_CHECKSUM_OFFSET, TCP_CHECKSUM, true);
  const pseudoHeader = sumOf(view, IP_SOURCE, IP_SOURCE + 8) + PROTOCOL_TCP + length - tcpStart;
  view.setUint16(tcpStart + TCP_CHECKSUM, fold(pseudoHeader));
}

/** Turns a partial checksum into a real wire's. Not for a super-packet that will travel on. */
export function completeChecksum(packet: Packet): void {
  if (packet.kind === 'malformed' || !packet.partialChecksum) return;
  const { view, length } = packet;
  const start = IP_START + view.getUint16(VNET_CHECKSUM_START, true);
  const field = start + view.getUint16(VNET_CHECKSUM_OFFSET, true);
  if (field + 2 > length) return;
  // UDP reserves 0 for "no checksum", and 0xffff is the same number in ones' complement.
  view.setUint16(field, ~sumOf(view, start, length) & 0xffff || 0xffff);
  view.setUint8(VNET_FLAGS, view.getUint8(VNET_FLAGS) & ~NEEDS_CHECKSUM);
  packet.partialChecksum = false;
}
