import type { Random } from '../../../util/random.ts';
import type { Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';
import { PacketQueue } from '../packet/queue.ts';
import { splitSegments } from '../packet/split.ts';
import { EARLY_MS, Lottery, type StagePorts } from './stage.ts';

export interface WireSettings {
  delayMs: number;
  jitterMs: number;
  lossFraction: number;
  reorderFraction: number;
}

export const PERFECT_WIRE: WireSettings = {
  delayMs: 0,
  jitterMs: 0,
  lossFraction: 0,
  reorderFraction: 0,
};

/** Bounds memory when a flood meets a long delay at an unlimited rate. */
export const MAX_SEGMENTS_IN_FLIGHT = 1_000_000;

/** Delays, loses and reorders each segment by itself, as `tc netem` does. */
export class Wire {
  lostSegments = 0;
  reorderedSegments = 0;
  overflowedSegments = 0;
  private settings = PERFECT_WIRE;
  private readonly loss: Lottery;
  private readonly reorder: Lottery;
  /** In order of arrival, which is each packet's `timeMs`. */
  private readonly flying = new PacketQueue();

  constructor(
    private readonly random: Random,
    private readonly pool: PacketPool,
    private readonly ports: StagePorts,
  ) {
    this.loss = new Lottery(random);
    this.reorder = new Lottery(random);
  }

  get deadlineMs(): number {
    return this.flying.head?.timeMs ?? Number.POSITIVE_INFINITY;
  }

  /** Packets already on the wire keep their times. */
  configure(settings: WireSettings): void {
    this.settings = settings;
    this.loss.setProbability(settings.lossFraction);
    this.reorder.setProbability(settings.reorderFraction);
  }

  send(packet: Packet, atMs: number): void {
    while (packet.segments > 1) {
      const alike = Math.max(1, Math.min(this.loss.gap, this.reorder.gap));
      if (alike >= packet.segments) break;
      this.carry(splitSegments(packet, alike, this.pool), atMs);
    }
    this.carry(packet, atMs);
  }

  /** Hands on what has arrived. */
  advance(nowMs: number): void {
    this.deliverUntil(nowMs + EARLY_MS);
  }

  deliverUntil(untilMs: number): void {
    while (this.deadlineMs <= untilMs) {
      const packet = this.flying.shift() as Packet;
      this.ports.deliver(packet, packet.timeMs);
    }
  }

  private carry(packet: Packet, atMs: number): void {
    const { segments } = packet;
    if (this.loss.picks(segments)) {
      this.lostSegments++;
      this.ports.drop(packet);
    } else if (this.reorder.picks(segments)) {
      this.reorderedSegments++;
      this.deliverUntil(atMs);
      this.ports.deliver(packet, atMs);
    } else if (this.flying.segments > MAX_SEGMENTS_IN_FLIGHT) {
      this.overflowedSegments += segments;
      this.ports.drop(packet);
    } else this.delay(packet, atMs);
  }

  private delay(packet: Packet, atMs: number): void {
    const { delayMs, jitterMs } = this.settings;
    const flightMs =
      jitterMs === 0 ? delayMs : Math.max(0, delayMs + (2 * this.random() - 1) * jitterMs);
    const ahead = this.flying.tail;
    if (flightMs === 0 && ahead === null) {
      this.ports.deliver(packet, atMs);
      return;
    }
    // No packet arrives before the one ahead of it, so neither jitter nor a change reorders.
    packet.timeMs = Math.max(atMs + flightMs, ahead?.timeMs ?? atMs);
    this.flying.push(packet);
  }
}
