import type { Counters } from '../../../protocol/result/evidence.ts';
import type { TracePlace } from '../../../protocol/result/trace-codes.ts';
import type { Link, LinkChange } from '../../../protocol/spec/link.ts';
import { deriveSeed, type Random, seededRandom } from '../../../util/random.ts';
import { isGroupAddress } from '../../addresses.ts';
import { Lateness } from '../evidence/lateness.ts';
import type { Device, Observer } from '../machine.ts';
import type { Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';
import { wrappedCopy } from '../packet/tunnel.ts';
import { changeStages, PERFECT_STAGES } from './effects.ts';
import { InboundPaths } from './inbound-paths.ts';
import type { StagePorts } from './stage.ts';
import { Transmitter } from './transmitter.ts';
import { Wire } from './wire.ts';

export interface LinkHost {
  readonly pool: PacketPool;
  readonly observer: Observer | null;
  /** Takes over a packet that has come in. */
  fromWire(packet: Packet, nowMs: number): void;
}

export interface LinkOptions {
  link: Link;
  /** The kernel's netem is the wire, so dom0's own stays perfect. */
  wireIsNetem: boolean;
  /** The addresses of the other hosts' dom0s. Each gets its copy of a multicast or a broadcast. */
  peerDom0s: number[];
  seed: number;
  device: Device;
}

/** A busy link wakes dom0 no more often than this, and sends in batches. */
const BATCH_MS = 0.1;

/**
 * A host's link. What it sends passes a queue, a transmitter and a wire. What it receives passes
 * the path from its sender, then a queue and a transmitter. A cable that can be pulled joins both.
 */
export class DuplexLink {
  refusedWrites = 0;
  readonly lateness: Lateness = new Lateness();
  readonly paths: InboundPaths;
  private readonly transmitter: Transmitter;
  private readonly wire: Wire;
  private readonly inbound: Transmitter;
  private settings = PERFECT_STAGES;
  private connected = true;
  private disconnectedDrops = 0;
  /** The real time of the call that is under way. Stages tell each other the model's. */
  private nowMs = 0;
  private lastBatchMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly options: LinkOptions,
    private readonly host: LinkHost,
  ) {
    const { pool } = host;
    const random = (stage: string): Random => seededRandom(deriveSeed(options.seed, stage));
    const to = (place: TracePlace, deliver: StagePorts['deliver']): StagePorts => ({
      deliver,
      drop: (packet: Packet): void => this.drop(place, packet),
    });
    const toWire = to('dropped-out', (packet, dueMs) => this.putOnWire(packet, dueMs));
    const toDevice = to('dropped-out', (packet, dueMs) => this.write(packet, dueMs));
    const toInbound = to('dropped-in', (packet, dueMs) => this.enterHost(packet, dueMs));
    const toHost = to('dropped-in', (packet, dueMs): void => {
      this.noteLateness(dueMs);
      host.fromWire(packet, this.nowMs);
    });
    this.transmitter = new Transmitter(random('transmitter'), pool, toWire);
    this.wire = new Wire(random('outbound'), pool, toDevice);
    this.paths = new InboundPaths(deriveSeed(options.seed, 'paths'), pool, toInbound);
    this.inbound = new Transmitter(random('inbound'), pool, toHost);
    this.change(options.link, 0);
  }

  get deadlineMs(): number {
    const { transmitter, wire, paths, inbound } = this;
    return Math.max(
      Math.min(transmitter.deadlineMs, wire.deadlineMs, paths.deadlineMs, inbound.deadlineMs),
      this.lastBatchMs + BATCH_MS,
    );
  }

  plug(connected: boolean, nowMs: number): void {
    this.advance(nowMs);
    this.connected = connected;
  }

  change(change: LinkChange, nowMs: number): void {
    this.advance(nowMs);
    this.settings = changeStages(this.settings, change);
    this.transmitter.configure(this.settings.transmitter, nowMs);
    this.inbound.configure(this.settings.inbound, nowMs);
    if (!this.options.wireIsNetem) this.wire.configure(this.settings.wire);
  }

  send(packet: Packet, nowMs: number): void {
    this.nowMs = nowMs;
    this.transmitter.send(packet, nowMs);
  }

  receive(packet: Packet, nowMs: number): void {
    this.nowMs = nowMs;
    this.paths.send(packet, nowMs);
  }

  advance(nowMs: number): void {
    this.nowMs = nowMs;
    this.paths.advance(nowMs);
    this.inbound.advance(nowMs);
    this.transmitter.advance(nowMs);
    this.wire.advance(nowMs);
  }

  counters(): Counters {
    return {
      linkLossDrops: this.wire.lostSegments,
      linkQueueDrops: this.transmitter.overflowedSegments + this.wire.overflowedSegments,
      linkReordered: this.wire.reorderedSegments,
      linkDuplicated: this.transmitter.duplicatedSegments,
      inboundQueueDrops: this.inbound.overflowedSegments,
      disconnectedDrops: this.disconnectedDrops,
      ...this.paths.counters(),
    };
  }

  private putOnWire(packet: Packet, dueMs: number): void {
    const { pool } = this.host;
    if (dueMs !== this.nowMs) this.lastBatchMs = this.nowMs;
    if (!this.connected) this.dropDisconnected('dropped-out', packet);
    else if (!isGroupAddress(packet.destination)) this.wire.send(packet, dueMs);
    else {
      // A switch makes the copies, so they take the transmitter's time only once.
      for (const peer of this.options.peerDom0s)
        this.wire.send(wrappedCopy(packet, peer, pool), dueMs);
      pool.release(packet);
    }
  }

  private write(packet: Packet, dueMs: number): void {
    this.noteLateness(dueMs);
    if (!this.options.device.write(packet)) this.refusedWrites++;
    this.host.pool.release(packet);
  }

  private enterHost(packet: Packet, dueMs: number): void {
    if (this.connected) this.inbound.send(packet, dueMs);
    else this.dropDisconnected('dropped-in', packet);
  }

  /** A packet that passed straight through says nothing about dom0's timers. */
  private noteLateness(dueMs: number): void {
    if (dueMs === this.nowMs) return;
    this.lastBatchMs = this.nowMs;
    this.lateness.add(Math.max(0, this.nowMs - dueMs));
  }

  private dropDisconnected(place: TracePlace, packet: Packet): void {
    this.disconnectedDrops += packet.segments;
    this.drop(place, packet);
  }

  private drop(place: TracePlace, packet: Packet): void {
    this.host.observer?.packet(place, packet, this.nowMs);
    this.host.pool.release(packet);
  }
}
