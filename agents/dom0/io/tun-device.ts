import { checked } from '../../linux/libc.ts';
import type { Device } from '../machine.ts';
import { MAX_PACKET_BYTES, type Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';
import { mustRetry, read, write } from './system-calls.ts';

export class TunDevice implements Device {
  private readonly readBytes: number;

  constructor(
    readonly fd: number,
    carriesSuperPackets: boolean,
    private readonly pool: PacketPool,
  ) {
    this.readBytes = carriesSuperPackets ? MAX_PACKET_BYTES : pool.smallBytes;
  }

  /** The next packet, parsed; null when none waits. */
  read(): Packet | null {
    const packet = this.pool.acquire(this.readBytes);
    const length = read(this.fd, packet.bytes, this.readBytes);
    if (length < 0) {
      if (!mustRetry()) checked(length, 'read a TUN device');
      this.pool.release(packet);
      return null;
    }
    if (length > this.pool.smallBytes || this.readBytes === this.pool.smallBytes) {
      packet.parse(length);
      return packet;
    }
    // An ACK must not tie up 64 KB while it waits in a ring or on the link.
    packet.length = length;
    const small = this.pool.clone(packet);
    this.pool.release(packet);
    return small;
  }

  write(packet: Packet): boolean {
    return write(this.fd, packet.bytes, packet.length) >= 0;
  }
}
