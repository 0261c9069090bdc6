import type { Random } from '../../../util/random.ts';
import { sum } from '../../../util/statistics.ts';
import type { Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';
import { PacketQueue } from '../packet/queue.ts';
import { splitSegments } from '../packet/split.ts';

export interface LinkSettings {
  bitsPerSec: number;
  delayMs: number;
  jitterMs: number;
  lossFraction: number;
  reorderFraction: number;
  duplicateFraction: number;
  queueSegments: number;
}

export const PERFECT_LINK: LinkSettings = {
  bitsPerSec: Number.POSITIVE_INFINITY,
  delayMs: 0,
  jitterMs: 0,
  lossFraction: 0,
  reorderFraction: 0,
  duplicateFraction: 0,
  queueSegments: Number.POSITIVE_INFINITY,
};

/** Where packets leave a link. `deliver` and `drop` both take ownership of the packet. */
export interface LinkPorts {
  deliver(packet: Packet, nowMs: number): void;
  drop(packet: Packet, nowMs: number): void;
  /** A packet that had to wait left this long after it was due. */
  waited(latenessMs: number): void;
}

/** No timer is this exact, so what is due so soon leaves now. */
const EARLY_MS = 0.02;
/** A busy link wakes dom0 no more often than this, and sends in batches. */
const BATCH_MS = 0.1;
/** A super-packet that would hold the link for longer goes in pieces. */
const MAX_BURST_MS = 1;
/** Bounds memory when a flood meets a long delay at an unlimited rate. */
const MAX_SEGMENTS_IN_FLIGHT = 1_000_000;

/** Picks segments at random by drawing the gaps between picks: a super-packet costs one check. */
class Lottery {
  /** Segments that pass before the next pick. */
  gap = 0;

  constructor(
    private readonly probability: number,
    private readonly random: Random,
  ) {
    this.draw();
  }

  /** Whether it picks one of these segments. Pass a single segment, or no more than `gap`. */
  picks(segments: number): boolean {
    this.gap -= segments;
    if (this.gap >= 0) return false;
    this.draw();
    return true;
  }

  private draw(): void {
    if (this.probability === 0) this.gap = Number.POSITIVE_INFINITY;
    else this.gap = Math.floor(Math.log(1 - this.random()) / Math.log1p(-this.probability));
  }
}

/** One direction of a link. Each setting acts as in `tc netem`, on each segment by itself. */
export class LinkModel {
  lostSegments = 0;
  overflowedSegments = 0;
  reorderedSegments = 0;
  duplicatedSegments = 0;
  private settings: LinkSettings = PERFECT_LINK;
  private msPerByte = 0;
  private isPerfect = true;
  private loss!: Lottery;
  private reorder!: Lottery;
  private duplicate!: Lottery;
  /** Packets on the wire, then those still queued, all in order of arrival (`timeMs`). */
  private readonly flying = new PacketQueue();
  private readonly waiting = new PacketQueue();
  private lastArrivalMs = Number.NEGATIVE_INFINITY;
  private lastBatchMs = Number.NEGATIVE_INFINITY;

  constructor(
    settings: LinkSettings,
    private readonly random: Random,
    private readonly pool: PacketPool,
    private readonly ports: LinkPorts,
  ) {
    this.configure(settings);
  }

  get deadlineMs(): number {
    const next = this.flying.head ?? this.waiting.head;
    return next === null
      ? Number.POSITIVE_INFINITY
      : Math.max(next.timeMs, this.lastBatchMs + BATCH_MS);
  }

  /** Packets already on the link keep their times. */
  configure(settings: LinkSettings): void {
    const { bitsPerSec, queueSegments: _queue, ...impairments } = settings;
    const { lossFraction, reorderFraction, duplicateFraction } = impairments;
    this.settings = settings;
    this.msPerByte = 8000 / bitsPerSec;
    this.isPerfect = this.msPerByte + sum(Object.values(impairments)) === 0;
    this.loss = new Lottery(lossFraction, this.random);
    this.reorder = new Lottery(reorderFraction, this.random);
    this.duplicate = new Lottery(duplicateFraction, this.random);
  }

  send(packet: Packet, nowMs: number): void {
    if (this.isPerfect && this.flying.head === null && this.waiting.head === null) {
      this.ports.deliver(packet, nowMs);
      return;
    }
    this.takeOff(nowMs);
    for (
      let alike = this.segmentsAlike(packet);
      alike < packet.segments;
      alike = this.segmentsAlike(packet)
    ) {
      this.impair(splitSegments(packet, alike, this.pool), nowMs);
    }
    this.impair(packet, nowMs);
  }

  /** Delivers what is due. */
  advance(nowMs: number): void {
    for (;;) {
      const queue = this.flying.head === null ? this.waiting : this.flying;
      const packet = queue.head;
      if (packet === null || packet.timeMs > nowMs + EARLY_MS) return;
      queue.shift();
      this.lastBatchMs = nowMs;
      this.ports.waited(Math.max(0, nowMs - packet.timeMs));
      this.ports.deliver(packet, nowMs);
    }
  }

  /** Moves packets that have been sent from the queue to the wire, which frees their places. */
  private takeOff(nowMs: number): void {
    const horizonMs = nowMs + this.settings.delayMs + this.settings.jitterMs + EARLY_MS;
    while (this.waiting.head !== null && this.waiting.head.timeMs <= horizonMs) {
      this.flying.push(this.waiting.shift() as Packet);
    }
  }

  /** How many of the packet's first segments will share one fate. */
  private segmentsAlike(packet: Packet): number {
    if (packet.segments === 1) return 1;
    const untouched = Math.min(this.loss.gap, this.reorder.gap, this.duplicate.gap);
    const room = this.settings.queueSegments - this.waiting.segments;
    const burst = Math.floor(MAX_BURST_MS / (this.msPerByte * packet.segmentBytes));
    return Math.max(1, Math.min(untouched, room, burst));
  }

  private impair(packet: Packet, nowMs: number): void {
    const { segments } = packet;
    if (this.loss.picks(segments)) {
      this.lostSegments++;
      this.ports.drop(packet, nowMs);
      return;
    }
    const copy = this.duplicate.picks(segments) ? this.pool.clone(packet) : null;
    if (this.reorder.picks(segments)) {
      this.reorderedSegments++;
      this.ports.deliver(packet, nowMs);
    } else this.enqueue(packet, nowMs);
    if (copy === null) return;
    this.duplicatedSegments++;
    this.enqueue(copy, nowMs);
  }

  private enqueue(packet: Packet, nowMs: number): void {
    const { delayMs, jitterMs, queueSegments } = this.settings;
    if (
      this.waiting.segments + packet.segments > queueSegments ||
      this.flying.segments > MAX_SEGMENTS_IN_FLIGHT
    ) {
      this.overflowedSegments += packet.segments;
      this.ports.drop(packet, nowMs);
      return;
    }
    const flightMs =
      jitterMs === 0 ? delayMs : Math.max(0, delayMs + (2 * this.random() - 1) * jitterMs);
    // As in netem, no packet arrives before the one ahead of it, so jitter keeps order.
    this.lastArrivalMs =
      Math.max(nowMs + flightMs, this.lastArrivalMs) + packet.wireBytes * this.msPerByte;
    packet.timeMs = this.lastArrivalMs;
    this.waiting.push(packet);
    this.takeOff(nowMs);
  }
}
