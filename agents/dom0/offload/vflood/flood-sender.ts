import { addressToText, type Packet } from '../../packet/packet.ts';
import { PacketQueue } from '../../packet/queue.ts';
import { dropSackBlocks, setSeq } from '../../packet/rewrite.ts';
import { seqAdd, seqAfter, seqDiff, seqMax } from '../../packet/sequence.ts';
import { splitBytes, takeFront } from '../../packet/split.ts';
import { ALGORITHMS } from '../congestion/algorithms.ts';
import type { Connection } from '../connection.ts';
import { Backstop } from './backstop.ts';
import { FloodGrant } from './flood-grant.ts';
import { LossRecovery } from './loss-recovery.ts';
import { WireWindow } from './wire-window.ts';

/** How far the buffer may overfill. Windows count bytes, so they do not bound tiny segments. */
const MAX_OVERRUN_SEGMENTS = 32_768;

/**
 * vFlood for one flow (paper §3.2): takes the guest's flood and lets it onto the wire as dom0's
 * congestion window and the receiver's real window allow. It does so in every state, so the wire
 * never depends on what the guest does.
 */
export class FloodSender {
  readonly grant: FloodGrant;
  readonly window: WireWindow;
  /** The guest's data that waits in dom0: no gaps, from the wire's next byte to `floodedSeq`. */
  private readonly held = new PacketQueue();
  private floodedSeq: number;
  private countedSegments = 0;
  private recovery: LossRecovery | null = null;
  /** Null until the flow's first sign of loss. */
  private backstop: Backstop | null = null;
  /** When a retransmission timer would last have been started (RFC 6298 §5). */
  private lastProgressMs: number;

  constructor(
    private readonly flow: Connection,
    nowMs: number,
  ) {
    const { congestionControl, initialWindow } = flow.context.settings;
    this.grant = new FloodGrant(flow);
    const algorithm = new ALGORITHMS[congestionControl]();
    this.window = new WireWindow(algorithm, initialWindow, flow.mss, nowMs);
    this.floodedSeq = flow.guest.nextSeq;
    this.lastProgressMs = nowMs;
  }

  /** Whether the guest has sent anything that the peer has not acknowledged. */
  get isBusy(): boolean {
    return this.floodedSeq !== this.flow.peer.ack;
  }

  /** Takes a segment of the guest that has data or a FIN. */
  fromGuest(packet: Packet, nowMs: number): void {
    const { flow } = this;
    const { guest, context } = flow;
    const isNext = packet.seq === this.floodedSeq;
    // Data that is already held shows that the windows are full, so this packet waits too.
    const mustWait = isNext && this.held.head !== null;
    if (
      packet.sackBlocks > 0 &&
      !(isNext && this.held.head === null && packet.payloadBytes <= this.sendableBytes())
    ) {
      this.sendAckAhead(packet, nowMs);
    }
    const repeatedBytes = seqDiff(this.floodedSeq, packet.seq);
    if (!seqAfter(packet.endSeq, this.floodedSeq)) this.takeRepeated(packet, nowMs);
    else {
      if (repeatedBytes > 0)
        this.takeRepeated(splitBytes(packet, repeatedBytes, context.pool), nowMs);
      this.takeNew(packet);
    }
    if (mustWait) this.review(nowMs);
    else this.release(nowMs);
    if (guest.vouchedAck !== flow.announcedAck || guest.offeredEdge !== flow.announcedEdge)
      flow.owePeerAck();
  }

  /** Acts on a packet that `flow.peer` has observed. Gives whether the guest should get it too. */
  onAck(packet: Packet, ackedBytes: number, hasEdgeMoved: boolean, nowMs: number): boolean {
    const { flow, window, grant } = this;
    const { guest, peer } = flow;
    if (ackedBytes < 0) return true;
    const isEmptyRepeat = ackedBytes === 0 && packet.endSeq === packet.seq;
    // A duplicate ACK, as RFC 5681 §2 defines it.
    const isDuplicate = isEmptyRepeat && !hasEdgeMoved && guest.nextSeq !== peer.ack;
    const suggestsLoss = flow.hasSack ? packet.sackBlocks > 0 : isDuplicate;
    if (suggestsLoss) this.recovering();
    if (ackedBytes > 0) this.backstop?.onNewAck();
    // The peer repeats old SACK blocks on its own data, so only those on an empty ACK are news.
    if (ackedBytes > 0 || (suggestsLoss && isEmptyRepeat)) this.lastProgressMs = nowMs;
    const phase = this.recovery === null ? 'disorder' : this.recovery.phase;
    if (phase === 'disorder') this.measureRtt(nowMs);
    if (ackedBytes > 0 && phase !== 'fast-recovery') {
      // RFC 3465 §2.3: after a timeout, an ACK may cover much that arrived long ago.
      const countsAsOne = phase === 'timeout' || flow.context.settings.growsPerAck;
      window.onAcked(peer.ack, countsAsOne ? Math.min(ackedBytes, flow.mss) : ackedBytes, nowMs);
    }
    this.recovery?.onAck(packet, ackedBytes, isDuplicate);
    if (ackedBytes > 0 && !this.isBusy) grant.setContending(false);
    if (grant.showsZeroWindow && seqAfter(peer.edge, peer.ack)) grant.showsZeroWindow = false;
    this.release(nowMs);
    if (flow.hasSack || !isEmptyRepeat) {
      this.extendGrant();
      return true;
    }
    // Without SACK, the guest knows a duplicate ACK by its unchanged window. So the peer's
    // duplicates keep their window, and an update that would look like one is withheld.
    if (isDuplicate) return true;
    const fieldBefore = grant.windowField(peer.ack);
    this.extendGrant();
    return (
      !hasEdgeMoved || guest.nextSeq === peer.ack || grant.windowField(peer.ack) !== fieldBefore
    );
  }

  measureRtt(nowMs: number): void {
    const { flow, window } = this;
    if (!window.rtt.onAck(flow.peer.ack, nowMs)) return;
    window.algorithm.onRoundTrip?.(window, window.rtt.latestMs, window.rtt.minMs);
    this.backstop?.onRttSample();
    this.grant.onRtt(window.rtt.minMs);
  }

  extendGrant(): void {
    const sendableSeq = seqAdd(this.flow.guest.nextSeq, this.sendableBytes());
    this.grant.extend(seqMax(sendableSeq, this.floodedSeq));
  }

  /** Sends whatever the windows allow, and then reviews the flow's state. */
  release(nowMs: number): void {
    const { flow, held, recovery } = this;
    if (recovery !== null) {
      if (recovery.sendRepairs(this.lastProgressMs, nowMs)) this.lastProgressMs = nowMs;
      if (recovery.isOver) this.recovery = null;
    }
    if (held.head !== null) this.releaseHeld(nowMs);
    if (this.backstop !== null) flow.context.agenda.wakeAt(flow, this.timeoutAtMs());
    this.review(nowMs);
  }

  wake(nowMs: number): void {
    if (nowMs >= this.timeoutAtMs())
      this.backstop?.expire((copy: Packet): void => this.recovering().offer(copy));
    this.release(nowMs);
  }

  discard(): void {
    this.flow.context.pool.releaseAll(this.held);
    this.floodedSeq = this.flow.guest.nextSeq;
    this.recovery?.discard();
    this.backstop?.discard();
    this.recount();
    this.grant.setContending(false);
  }

  private review(nowMs: number): void {
    const { flow, held, recovery } = this;
    if (held.segments !== this.countedSegments) this.recount();
    const isLosing = recovery !== null && recovery.phase !== 'disorder';
    this.grant.review(this.window.segments, held.segments, isLosing);
    if (flow.context.ports.trace !== undefined) this.trace(nowMs);
  }

  private recovering(): LossRecovery {
    this.backstop ??= new Backstop(this.flow);
    this.recovery ??= new LossRecovery(this.flow, this.window, this.backstop);
    return this.recovery;
  }

  private timeoutAtMs(): number {
    if (this.backstop === null) return Number.POSITIVE_INFINITY;
    return this.backstop.dueAtMs(this.lastProgressMs, this.window.rtt.timeoutMs);
  }

  private flightBytes(): number {
    return this.recovery === null
      ? seqDiff(this.flow.guest.nextSeq, this.flow.peer.ack)
      : this.recovery.flightBytes;
  }

  /** What the congestion window (θ of equation 2) and the receiver's window allow now. */
  private sendableBytes(): number {
    const { guest, peer, mss } = this.flow;
    const networkBytes = this.window.segments * mss - this.flightBytes();
    return Math.max(0, Math.min(networkBytes, seqDiff(peer.edge, guest.nextSeq)));
  }

  private releaseHeld(nowMs: number): void {
    const { flow, held, window } = this;
    const { guest, peer } = flow;
    if (guest.nextSeq === peer.ack) {
      window.restartIfIdle(nowMs);
      this.lastProgressMs = nowMs;
    }
    const windowBytes = window.segments * flow.mss;
    let flightBytes = this.flightBytes();
    for (let head = held.head; head !== null; head = held.head) {
      const receiverBytes = seqDiff(peer.edge, head.seq);
      // A FIN takes a place in the receiver's window, but none in the congestion window.
      const networkBytes = windowBytes - flightBytes;
      const allowedBytes = networkBytes < head.payloadBytes ? networkBytes : head.payloadBytes + 1;
      const bytes = Math.min(receiverBytes, allowedBytes);
      const isWhole = bytes >= seqDiff(head.endSeq, head.seq);
      if (!isWhole && !this.isWorthSplitting(head, bytes, flightBytes)) break;
      const packet = takeFront(held, head, bytes, flow.context.pool);
      flightBytes += packet.payloadBytes;
      window.rtt.onSent(packet.seq, nowMs);
      window.lastSentMs = nowMs;
      this.backstop?.keep(packet);
      flow.toWire(packet, nowMs);
    }
    const wantedBytes = held.head === null ? flow.mss : held.head.payloadBytes;
    const isFull =
      windowBytes - flightBytes < wantedBytes && windowBytes <= seqDiff(peer.edge, peer.ack);
    window.noteUsage(guest.nextSeq, flightBytes, isFull);
  }

  /** While ACKs are due, waiting for them beats sending a small piece (RFC 9293 §3.8.6.2.1). */
  private isWorthSplitting(head: Packet, bytes: number, flightBytes: number): boolean {
    if (flightBytes === 0) return bytes > 0;
    if (bytes < Math.max(1, head.segmentBytes)) return false;
    return this.recovery !== null || 2 * bytes >= flightBytes;
  }

  private takeNew(packet: Packet): void {
    const { pool, buffer, counters } = this.flow.context;
    const isBeyondGrant = seqAfter(seqAdd(packet.seq, packet.payloadBytes), this.grant.edge);
    const isOverrun = buffer.used > buffer.capacity + MAX_OVERRUN_SEGMENTS;
    if (packet.seq !== this.floodedSeq || isBeyondGrant || isOverrun) {
      counters.vfloodBufferDrops += packet.segments;
      pool.release(packet);
      return;
    }
    this.floodedSeq = packet.endSeq;
    this.grant.setContending(true);
    this.held.push(packet);
  }

  private takeRepeated(packet: Packet, nowMs: number): void {
    const { flow } = this;
    const { guest, peer, context } = flow;
    const sentBytes = seqDiff(guest.nextSeq, packet.seq);
    if (!seqAfter(packet.endSeq, peer.ack)) flow.oweGuestAck();
    else if (guest.nextSeq === peer.ack) {
      if (sentBytes >= 0) this.probeWindow(nowMs);
    } else if (sentBytes > 0) {
      const isPartlyHeld = seqAfter(packet.endSeq, guest.nextSeq);
      this.recovering().offer(isPartlyHeld ? splitBytes(packet, sentBytes, context.pool) : packet);
      if (!isPartlyHeld) return;
    }
    context.counters.vfloodRetransmissionsSpared += packet.segments;
    context.pool.release(packet);
  }

  /** Probes the receiver's shut window. The guest's retransmission timer sets the pace. */
  private probeWindow(nowMs: number): void {
    const { flow } = this;
    const probe = flow.ackFrom(flow.guest);
    setSeq(probe, seqAdd(flow.peer.ack, -1));
    flow.context.counters.vfloodWindowProbes++;
    this.grant.showsZeroWindow = true;
    flow.toWire(probe, nowMs);
  }

  /** Sends a data segment's SACK blocks ahead in an empty ACK, since they cannot wait with it. */
  private sendAckAhead(packet: Packet, nowMs: number): void {
    const { guest, context } = this.flow;
    const ack = splitBytes(packet, 0, context.pool);
    dropSackBlocks(packet);
    setSeq(ack, guest.nextSeq);
    this.flow.toWire(ack, nowMs);
  }

  private recount(): void {
    const { buffer, channel, counters } = this.flow.context;
    const change = this.held.segments - this.countedSegments;
    this.countedSegments = this.held.segments;
    buffer.used += change;
    channel.review();
    if (change > 0) counters.vfloodSegmentsBuffered += change;
    counters.vfloodBufferPeak = Math.max(counters.vfloodBufferPeak, buffer.used);
  }

  private trace(nowMs: number): void {
    const { guest, peer, context } = this.flow;
    const from = `${addressToText(guest.address)}:${guest.port}`;
    context.ports.trace?.({
      atMs: nowMs,
      flow: `${from}>${addressToText(peer.address)}:${peer.port}`,
      state: this.grant.state,
      dom0Window: this.window.segments,
      guestWindow: this.grant.guestSegments(this.window.segments, this.held.segments),
      buffered: this.held.segments,
    });
  }
}
