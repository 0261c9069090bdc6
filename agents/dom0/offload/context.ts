import type { PacketPool } from '../packet/pool.ts';
import { Agenda } from './agenda.ts';
import { OffloadCounters } from './counters.ts';
import type { OffloadPorts } from './ports.ts';
import type { OffloadSettings } from './settings.ts';
import { DownChannel } from './vflood/down-channel.ts';
import { SharedBuffer } from './vflood/shared-buffer.ts';

/** What all the flows of one guest share. Two guests share nothing but the packet pool. */
export class GuestContext {
  readonly counters: OffloadCounters = new OffloadCounters();
  readonly agenda: Agenda = new Agenda(this);
  readonly buffer: SharedBuffer;
  readonly channel: DownChannel;
  /** vSnoop's part of the RX ring. An eighth is left for packets that cannot wait, like ACKs. */
  readonly dataRingSegments: number;
  /** Segments that vSnoop holds for the guest, in all its flows. */
  keptSegments = 0;

  constructor(
    readonly settings: OffloadSettings,
    readonly pool: PacketPool,
    readonly ports: OffloadPorts,
  ) {
    this.dataRingSegments = settings.rxRingSegments - (settings.rxRingSegments >> 3);
    this.buffer = new SharedBuffer(settings.vflood);
    this.channel = new DownChannel(settings, this.buffer);
  }

  /** Room in the RX ring for data that can wait in dom0. */
  spareRingSegments(): number {
    return this.ports.rxRoomSegments() - this.settings.rxRingSegments + this.dataRingSegments;
  }
}
