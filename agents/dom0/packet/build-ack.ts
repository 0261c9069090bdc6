import { sealHeaders } from './checksum.ts';
import {
  ACK,
  ALIGNED_TIMESTAMPS,
  ALIGNED_TIMESTAMPS_BYTES,
  IP_DESTINATION,
  IP_FRAGMENT,
  IP_ID,
  IP_PROTOCOL,
  IP_SOURCE,
  IP_START,
  IP_TOTAL_LENGTH,
  IP_TTL,
  MIN_TCP_HEADER_BYTES,
  type Packet,
  PROTOCOL_TCP,
  TCP_ACK,
  TCP_CHECKSUM,
  TCP_DATA_OFFSET,
  TCP_FLAGS,
  TCP_SEQ,
  TCP_START,
  TCP_WINDOW,
} from './packet.ts';
import type { PacketPool } from './pool.ts';

/** One end of a connection, and what it has said so far. */
export interface AckSender {
  readonly address: number;
  readonly port: number;
  /** The sequence number of its next byte. */
  readonly nextSeq: number;
  readonly tsVal: number;
}

const DONT_FRAGMENT = 0x4000;

/** An empty ACK as if from `from`. `window` is the header's; a null `tsEcr` omits timestamps. */
export function buildAck(
  pool: PacketPool,
  from: AckSender,
  to: AckSender,
  ack: number,
  window: number,
  tsEcr: number | null,
): Packet {
  const tcpBytes = MIN_TCP_HEADER_BYTES + (tsEcr === null ? 0 : ALIGNED_TIMESTAMPS_BYTES);
  const length = TCP_START + tcpBytes;
  const packet = pool.acquire(length);
  const { view } = packet;
  view.setInt32(0, 0);
  view.setInt32(4, 0);
  view.setUint16(IP_START, 0x4500);
  view.setUint16(IP_TOTAL_LENGTH, length - IP_START);
  view.setUint16(IP_ID, 0);
  view.setUint16(IP_FRAGMENT, DONT_FRAGMENT);
  view.setUint8(IP_TTL, 64);
  view.setUint8(IP_PROTOCOL, PROTOCOL_TCP);
  view.setInt32(IP_SOURCE, from.address);
  view.setInt32(IP_DESTINATION, to.address);
  view.setUint16(TCP_START, from.port);
  view.setUint16(TCP_START + 2, to.port);
  view.setInt32(TCP_START + TCP_SEQ, from.nextSeq);
  view.setInt32(TCP_START + TCP_ACK, ack);
  view.setUint8(TCP_START + TCP_DATA_OFFSET, tcpBytes << 2);
  view.setUint8(TCP_START + TCP_FLAGS, ACK);
  view.setUint16(TCP_START + TCP_WINDOW, window);
  view.setInt32(TCP_START + TCP_CHECKSUM, 0);
  if (tsEcr !== null) {
    const options = TCP_START + MIN_TCP_HEADER_BYTES;
    view.setInt32(options, ALIGNED_TIMESTAMPS);
    view.setInt32(options + 4, from.tsVal);
    view.setInt32(options + 8, tsEcr);
  }
  sealHeaders(packet, TCP_START, length);
  packet.parse(length);
  return packet;
}
