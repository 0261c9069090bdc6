import { closeSync, openSync, writeFileSync } from 'node:fs';
import { completeChecksum } from '../packet/checksum.ts';
import { IP_START, MAX_PACKET_BYTES, type Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';

/* The classic pcap format (pcap-savefile(5)), little-endian, with times in microseconds. */
const MAGIC = 0xa1b2c3d4;
const FILE_HEADER_BYTES = 24;
const RECORD_HEADER_BYTES = 16;
const LINKTYPE_RAW = 101;
/** Small enough that writing it holds dom0 up for well under a millisecond. */
const CHUNK_BYTES = 256 * 1024;

/** A capture that stops at the last whole packet within `maxBytes`. */
export class PcapFile {
  /** Packets that came after the file was full. */
  missedPackets = 0;
  private readonly fd: number;
  private readonly chunk = Buffer.alloc(CHUNK_BYTES);
  private chunkBytes = FILE_HEADER_BYTES;
  private roomBytes: number;

  constructor(
    path: string,
    maxBytes: number,
    private readonly pool: PacketPool,
  ) {
    this.fd = openSync(path, 'w');
    this.roomBytes = maxBytes - FILE_HEADER_BYTES;
    this.chunk.writeUInt32LE(MAGIC, 0);
    this.chunk.writeUInt16LE(2, 4);
    this.chunk.writeUInt16LE(4, 6);
    this.chunk.writeUInt32LE(MAX_PACKET_BYTES - IP_START, 16);
    this.chunk.writeUInt32LE(LINKTYPE_RAW, 20);
  }

  add(packet: Packet, unixMs: number): void {
    const packetBytes = packet.length - IP_START;
    const recordBytes = RECORD_HEADER_BYTES + packetBytes;
    if (this.missedPackets > 0 || recordBytes > this.roomBytes) {
      this.missedPackets++;
      return;
    }
    this.roomBytes -= recordBytes;
    if (this.chunkBytes + recordBytes > CHUNK_BYTES) this.flush();
    const at = this.chunkBytes;
    const unixUs = Math.round(unixMs * 1000);
    this.chunk.writeUInt32LE(Math.floor(unixUs / 1e6), at);
    this.chunk.writeUInt32LE(unixUs % 1e6, at + 4);
    this.chunk.writeUInt32LE(packetBytes, at + 8);
    this.chunk.writeUInt32LE(packetBytes, at + 12);
    const copy = this.pool.clone(packet);
    completeChecksum(copy);
    copy.bytes.copy(this.chunk, at + RECORD_HEADER_BYTES, IP_START, copy.length);
    this.pool.release(copy);
    this.chunkBytes += recordBytes;
  }

  close(): void {
    this.flush();
    closeSync(this.fd);
  }

  private flush(): void {
    writeFileSync(this.fd, this.chunk.subarray(0, this.chunkBytes));
    this.chunkBytes = 0;
  }
}
