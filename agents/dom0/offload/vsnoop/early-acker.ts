import type { Packet } from '../../packet/packet.ts';
import { seqAdd, seqAfter, seqDiff, seqMax } from '../../packet/sequence.ts';
import type { Connection } from '../connection.ts';
import { MAX_WINDOW_FIELD } from '../flow-end.ts';
import { Custody } from './custody.ts';

type VsnoopState = 'active' | 'out-of-order' | 'no-buffer' | 'offline';

/** A segment whose timestamp is this far behind is left to the guest's PAWS check (RFC 7323 §5). */
const STALE_TIMESTAMP_TICKS = 1000;

/** vSnoop for one flow (paper §1): acknowledges in-order data for the guest while it has room. */
export class EarlyAcker {
  readonly custody: Custody;
  private state: VsnoopState = 'active';

  constructor(private readonly flow: Connection) {
    this.custody = new Custody(flow, this);
  }

  /** Stops early ACKs; what was acknowledged is still delivered. Gives whether they were on. */
  retire(): boolean {
    const wasOnDuty = this.state !== 'offline';
    this.state = 'offline';
    return wasOnDuty;
  }

  /** Takes a packet that dom0 acknowledges or must queue. Call it before `peer.observe`. */
  keep(packet: Packet): boolean {
    const { flow } = this;
    const { guest, context } = flow;
    if (seqAfter(guest.vouchedAck, packet.seq)) {
      // A retransmission or a window probe. dom0 answers, as it would drop the guest's answer.
      if (guest.vouchedAck !== guest.ack) flow.owePeerAck();
      return false;
    }
    if (packet.endSeq === packet.seq) return false;
    const isFull = context.keptSegments + packet.segments > context.settings.vflood.buffer;
    if (this.acknowledge(packet, isFull)) return this.custody.take(packet);
    if (!this.custody.mustWait(packet)) return false;
    if (!isFull && this.custody.take(packet)) return true;
    // Left without an answer, or with an open window, the peer would back off and at last give up.
    guest.showsZeroWindow ||= isFull || guest.isShut;
    flow.owePeerAck();
    return false;
  }

  /** The RX ring is vSnoop's buffer (paper §3.3), so the peer is offered it as a window. */
  extendOffer(): void {
    const { guest, mss, context } = this.flow;
    if (context.settings.vsnoop.window === 'guest') return;
    if (this.state !== 'active' || 2 * context.keptSegments > context.settings.vflood.buffer)
      return;
    const segments = Math.min(context.dataRingSegments, context.settings.vflood.buffer);
    const bytes = Math.min(segments * mss, MAX_WINDOW_FIELD << guest.windowScale);
    guest.vouchedEdge = seqMax(guest.vouchedEdge, seqAdd(guest.ack, bytes));
  }

  private acknowledge(packet: Packet, isFull: boolean): boolean {
    const { flow } = this;
    const { guest, peer } = flow;
    if (this.state === 'offline') return false;
    // While the guest may hold data beyond a gap, only its own ACKs and SACK blocks tell the truth.
    const isStale =
      packet.timestampStart !== 0 && seqDiff(peer.tsVal, packet.tsVal) > STALE_TIMESTAMP_TICKS;
    if (packet.seq !== guest.vouchedAck || packet.seq !== peer.nextSeq || isStale)
      return this.enter('out-of-order');
    const dataEnd = seqAdd(packet.seq, packet.payloadBytes);
    if (isFull || seqAfter(dataEnd, guest.offeredEdge)) return this.enter('no-buffer');

    // RFC 7323 §4.3: an ACK echoes the first segment that it covers.
    if (packet.timestampStart !== 0 && flow.announcedAck === packet.seq) guest.tsEcr = packet.tsVal;
    // A FIN is the guest's to acknowledge.
    guest.vouchedAck = dataEnd;
    if (packet.payloadBytes > 0) flow.owePeerAck();
    this.extendOffer();
    return this.enter('active');
  }

  /** Call it after vFlood has had its chance to send data, which would carry the ACK for free. */
  afterKeeping(nowMs: number): void {
    const { flow } = this;
    // RFC 5681 §4.2: at least every second segment.
    if (seqDiff(flow.guest.vouchedAck, flow.announcedAck) > flow.mss)
      flow.toWire(flow.ackFrom(flow.guest), nowMs);
    this.custody.handOver(nowMs);
  }

  /** Whether this is an empty ACK that tells the peer nothing. Call it before `guest.observe`. */
  isSuperfluous(packet: Packet): boolean {
    const { guest } = this.flow;
    const isProbe = seqAfter(guest.nextSeq, packet.seq);
    if (packet.endSeq !== packet.seq || isProbe) return false;
    if (packet.ack !== guest.vouchedAck) return seqAfter(guest.vouchedAck, packet.ack);
    return packet.ack !== guest.ack && packet.sackBlocks === 0;
  }

  afterGuestAck(nowMs: number): void {
    const { flow } = this;
    const { guest } = flow;
    this.custody.afterGuestAck(nowMs);
    if (!this.custody.hasBacklog && !guest.isShut) guest.showsZeroWindow = false;
    // A dropped ACK may have opened the window. Only a large step is told (RFC 9293 §3.8.6.2.2).
    const peerKnowsBytes = Math.max(0, seqDiff(flow.announcedEdge, guest.vouchedAck));
    if (seqDiff(guest.offeredEdge, guest.vouchedAck) > 2 * peerKnowsBytes) flow.owePeerAck();
  }

  /** Called with each packet for the wire, before it is given the newest ACK. */
  countAck(packet: Packet): void {
    const { guest, announcedAck, context } = this.flow;
    if (guest.vouchedAck === announcedAck || guest.vouchedAck === guest.ack) return;
    context.counters.vsnoopEarlyAcks++;
    if (packet.payloadBytes > 0) context.counters.vsnoopPiggybackedAcks++;
  }

  /** Gives whether the new state is `active`. */
  private enter(state: VsnoopState): boolean {
    if (state !== this.state && (state === 'active' || this.state === 'active')) {
      const { counters } = this.flow.context;
      if (state === 'active') counters.vsnoopBackToActive++;
      else if (state === 'no-buffer') counters.vsnoopToNoBuffer++;
      else counters.vsnoopToOutOfOrder++;
      this.state = state;
    }
    return state === 'active';
  }
}
