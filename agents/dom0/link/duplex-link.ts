import type { Counters } from '../../../protocol/result/evidence.ts';
import type { TracePlace } from '../../../protocol/result/trace-codes.ts';
import type { Link, LinkChange } from '../../../protocol/spec/link.ts';
import { deriveSeed, seededRandom } from '../../../util/random.ts';
import { Lateness } from '../evidence/lateness.ts';
import type { Device, Observer } from '../machine.ts';
import type { Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';
import { linkSettingsOf } from './effects.ts';
import { LinkModel, PERFECT_LINK } from './link-model.ts';

export interface LinkHost {
  readonly pool: PacketPool;
  readonly observer: Observer | null;
  /** Takes over a packet that has come in. */
  fromWire(packet: Packet, nowMs: number): void;
}

export interface LinkOptions {
  link: Link;
  /** The kernel's netem shapes what the host sends, so dom0 must not. */
  kernelShapesOutbound: boolean;
  seed: number;
  device: Device;
}

/** dom0's model of a host's link: one for each direction, and a cable that can be pulled. */
export class DuplexLink {
  refusedWrites = 0;
  readonly lateness: Lateness = new Lateness();
  private connected = true;
  private disconnectedDrops = 0;
  private link: Link;
  private readonly outbound: LinkModel;
  private readonly inbound: LinkModel;

  constructor(
    private readonly options: LinkOptions,
    private readonly host: LinkHost,
  ) {
    this.link = options.link;
    const waited = (latenessMs: number): void => this.lateness.add(latenessMs);
    this.outbound = new LinkModel(
      PERFECT_LINK,
      seededRandom(deriveSeed(options.seed, 'outbound')),
      host.pool,
      {
        deliver: (packet: Packet, nowMs: number): void => this.write(packet, nowMs),
        drop: (packet: Packet, nowMs: number): void => this.drop('dropped-out', packet, nowMs),
        waited,
      },
    );
    this.inbound = new LinkModel(
      PERFECT_LINK,
      seededRandom(deriveSeed(options.seed, 'inbound')),
      host.pool,
      {
        deliver: (packet: Packet, nowMs: number): void => host.fromWire(packet, nowMs),
        drop: (packet: Packet, nowMs: number): void => this.drop('dropped-in', packet, nowMs),
        waited,
      },
    );
    this.change({});
  }

  get deadlineMs(): number {
    return Math.min(this.outbound.deadlineMs, this.inbound.deadlineMs);
  }

  plug(connected: boolean): void {
    this.connected = connected;
  }

  change(change: LinkChange): void {
    this.link = { ...this.link, ...change };
    if (!this.options.kernelShapesOutbound)
      this.outbound.configure(linkSettingsOf(this.link, 'outbound'));
    this.inbound.configure(linkSettingsOf(this.link, 'inbound'));
  }

  send(packet: Packet, nowMs: number): void {
    this.outbound.send(packet, nowMs);
  }

  receive(packet: Packet, nowMs: number): void {
    if (this.connected) this.inbound.send(packet, nowMs);
    else this.dropDisconnected('dropped-in', packet, nowMs);
  }

  advance(nowMs: number): void {
    this.inbound.advance(nowMs);
    this.outbound.advance(nowMs);
  }

  counters(): Counters {
    return {
      linkLossDrops: this.outbound.lostSegments,
      linkQueueDrops: this.outbound.overflowedSegments,
      linkReordered: this.outbound.reorderedSegments,
      linkDuplicated: this.outbound.duplicatedSegments,
      inboundQueueDrops: this.inbound.overflowedSegments,
      disconnectedDrops: this.disconnectedDrops,
    };
  }

  private write(packet: Packet, nowMs: number): void {
    if (!this.connected) {
      this.dropDisconnected('dropped-out', packet, nowMs);
      return;
    }
    if (!this.options.device.write(packet)) this.refusedWrites++;
    this.host.pool.release(packet);
  }

  private dropDisconnected(place: TracePlace, packet: Packet, nowMs: number): void {
    this.disconnectedDrops += packet.segments;
    this.drop(place, packet, nowMs);
  }

  private drop(place: TracePlace, packet: Packet, nowMs: number): void {
    this.host.observer?.packet(place, packet, nowMs);
    this.host.pool.release(packet);
  }
}
