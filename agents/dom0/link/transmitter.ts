import type { Random } from '../../../util/random.ts';
import type { Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';
import { PacketQueue } from '../packet/queue.ts';
import { splitSegments } from '../packet/split.ts';
import { EARLY_MS, Lottery, type StagePorts } from './stage.ts';

export interface TransmitterSettings {
  bitsPerSec: number;
  queueSegments: number;
  duplicateFraction: number;
}

export const INSTANT_TRANSMITTER: TransmitterSettings = {
  bitsPerSec: Number.POSITIVE_INFINITY,
  queueSegments: Number.POSITIVE_INFINITY,
  duplicateFraction: 0,
};

/** A super-packet that would hold the link for longer goes in pieces. */
const MAX_BURST_MS = 1;
/** Keeps rounding from counting a segment that has just ended as unsent. */
const EPSILON_SEGMENTS = 1e-6;

/** A drop-tail queue, and behind it a transmitter that sends one packet at a time. */
export class Transmitter {
  overflowedSegments = 0;
  duplicatedSegments = 0;
  /** When the packet in the transmitter will have left it. */
  deadlineMs: number = Number.POSITIVE_INFINITY;
  private msPerByte = 0;
  private queueSegments = Number.POSITIVE_INFINITY;
  private readonly duplicate: Lottery;
  private readonly waiting = new PacketQueue();
  private sending: Packet | null = null;
  private sendsAgain = false;
  private idleSinceMs = Number.NEGATIVE_INFINITY;

  constructor(
    random: Random,
    private readonly pool: PacketPool,
    private readonly ports: StagePorts,
  ) {
    this.duplicate = new Lottery(random);
  }

  /** A new rate applies at once, even to the rest of the packet that is being sent. */
  configure(settings: TransmitterSettings, nowMs: number): void {
    this.advance(nowMs);
    const msPerByte = 8000 / settings.bitsPerSec;
    if (this.sending !== null && msPerByte !== this.msPerByte)
      this.deadlineMs = nowMs + this.narrowToOneSegment(this.sending, nowMs) * msPerByte;
    this.msPerByte = msPerByte;
    this.queueSegments = settings.queueSegments;
    this.duplicate.setProbability(settings.duplicateFraction);
  }

  send(packet: Packet, atMs: number): void {
    this.finishUntil(atMs);
    const room = this.roomSegments(atMs);
    if (packet.segments <= room) this.waiting.push(packet);
    else {
      if (room > 0) this.waiting.push(splitSegments(packet, room, this.pool));
      this.overflowedSegments += packet.segments;
      this.ports.drop(packet);
    }
    if (this.sending === null) this.startNext(Math.max(atMs, this.idleSinceMs));
    if (this.msPerByte === 0) this.advance(atMs);
  }

  /** Hands on what has been sent. */
  advance(nowMs: number): void {
    this.finishUntil(nowMs + EARLY_MS);
  }

  private finishUntil(untilMs: number): void {
    while (this.sending !== null && this.deadlineMs <= untilMs) {
      const { sending, deadlineMs } = this;
      if (this.sendsAgain) this.start(this.pool.clone(sending), deadlineMs, false);
      else this.startNext(deadlineMs);
      this.ports.deliver(sending, deadlineMs);
    }
  }

  /** A segment keeps its place in the queue until its last bit has been sent. */
  private roomSegments(atMs: number): number {
    const { sending } = this;
    if (this.msPerByte === 0) return Number.POSITIVE_INFINITY;
    const unsent = sending === null ? 0 : sending.segments - this.sentSegments(sending, atMs);
    return this.queueSegments - this.waiting.segments - unsent;
  }

  private unsentBytes({ wireBytes }: Packet, atMs: number): number {
    return Math.min(wireBytes, (this.deadlineMs - atMs) / this.msPerByte);
  }

  private sentSegments(sending: Packet, atMs: number): number {
    const { segments, wireBytes, segmentBytes, payloadBytes } = sending;
    if (segments === 1) return 0;
    const segmentWireBytes = segmentBytes + (wireBytes - payloadBytes) / segments;
    const sentBytes = wireBytes - this.unsentBytes(sending, atMs);
    return Math.min(segments - 1, Math.floor(sentBytes / segmentWireBytes + EPSILON_SEGMENTS));
  }

  /** A piece was cut to suit the old rate. Gives the unsent bytes of the segment under way. */
  private narrowToOneSegment(piece: Packet, nowMs: number): number {
    const unsentBytes = this.unsentBytes(piece, nowMs);
    const sent = this.sentSegments(piece, nowMs);
    if (sent > 0) this.ports.deliver(splitSegments(piece, sent, this.pool), nowMs);
    if (piece.segments === 1) return unsentBytes;
    this.sending = splitSegments(piece, 1, this.pool);
    this.waiting.unshift(piece);
    return unsentBytes - piece.wireBytes;
  }

  private startNext(atMs: number): void {
    let packet = this.waiting.shift();
    if (packet === null) {
      this.sending = null;
      this.deadlineMs = Number.POSITIVE_INFINITY;
      this.idleSinceMs = atMs;
      return;
    }
    if (packet.segments > 1) {
      const burst = Math.floor(MAX_BURST_MS / (this.msPerByte * packet.segmentBytes));
      const alike = Math.max(1, Math.min(burst, this.duplicate.gap));
      if (alike < packet.segments) {
        const rest = packet;
        packet = splitSegments(rest, alike, this.pool);
        this.waiting.unshift(rest);
      }
    }
    this.start(packet, atMs, this.duplicate.picks(packet.segments));
  }

  private start(packet: Packet, atMs: number, sendsAgain: boolean): void {
    this.sending = packet;
    this.sendsAgain = sendsAgain;
    if (sendsAgain) this.duplicatedSegments++;
    this.deadlineMs = atMs + packet.wireBytes * this.msPerByte;
  }
}
