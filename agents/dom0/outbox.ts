import type { Device } from './machine.ts';
import type { Packet } from './packet/packet.ts';
import type { PacketPool } from './packet/pool.ts';
import { PacketQueue } from './packet/queue.ts';

/**
 * Lets a burst of writes give way to a boundary. The kernel does a packet's work within the write,
 * so a whole ring takes milliseconds. What is held goes out, in order, at the next `flush`.
 */
export class Outbox implements Device {
  /** Segments that were held, and that the kernel then refused. */
  refusedSegments = 0;
  private readonly held = new PacketQueue();

  constructor(
    private readonly device: Device,
    private readonly pool: PacketPool,
    private readonly isBoundaryDue: () => boolean,
  ) {}

  write(packet: Packet): boolean {
    if (this.held.head === null && !this.isBoundaryDue()) return this.device.write(packet);
    this.held.push(this.pool.clone(packet));
    return true;
  }

  /** Writes one packet at least, so that no run of boundaries can hold the rest for good. */
  flush(): void {
    for (let packet = this.held.shift(); packet !== null; packet = this.held.shift()) {
      if (!this.device.write(packet)) this.refusedSegments += packet.segments;
      this.pool.release(packet);
      if (this.isBoundaryDue()) return;
    }
  }
}
