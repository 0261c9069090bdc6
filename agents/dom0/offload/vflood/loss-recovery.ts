import type { Packet } from '../../packet/packet.ts';
import { PacketQueue } from '../../packet/queue.ts';
import { seqAdd, seqAfter, seqDiff, seqMax, seqMin } from '../../packet/sequence.ts';
import { splitBytes, takeFront } from '../../packet/split.ts';
import type { Connection } from '../connection.ts';
import type { Backstop } from './backstop.ts';
import { Scoreboard } from './scoreboard.ts';
import type { WireWindow } from './wire-window.ts';

const DUPLICATE_THRESHOLD = 3;

/**
 * dom0's own view of a flow's losses; it exists only while there are signs of any. Repairs, or
 * retransmissions, come from the guest (paper §3.2), or as a last resort from the backstop. The
 * guest believes that data waiting in dom0 was sent, and so repeats much that was never lost. So a
 * repair leaves only once dom0 agrees that it is needed, and only within the window.
 */
export class LossRecovery {
  /** In `disorder`, segments may only have been reordered, so nothing counts as lost. */
  phase: 'disorder' | 'fast-recovery' | 'timeout' = 'disorder';
  private readonly scoreboard = new Scoreboard();
  /** Retransmissions that wait for dom0 to send or drop them, in sequence order. */
  private readonly repairs = new PacketQueue();
  /** Without SACK, each duplicate ACK stands for one segment that has left the network. */
  private duplicateAcks = 0;
  /** The gaps below `lostSeq` are lost; those below `repairedSeq` are in flight again. */
  private lostSeq: number;
  private repairedSeq: number;
  /** Losses below this belong to the flight for which the window has already shrunk. */
  private recoverSeq: number;
  private lastRepairMs = Number.NEGATIVE_INFINITY;
  /** New data from here on left after the last repair. */
  private afterRepairsSeq: number;
  /** The window to restore if the gaps close without a repair, and so were only reordering. */
  private undo: { segments: number; threshold: number } | null = null;

  constructor(
    private readonly flow: Connection,
    private readonly window: WireWindow,
    private readonly backstop: Backstop,
  ) {
    this.lostSeq = flow.peer.ack;
    this.repairedSeq = flow.peer.ack;
    this.recoverSeq = flow.peer.ack;
    this.afterRepairsSeq = flow.peer.ack;
  }

  get isOver(): boolean {
    return (
      this.phase === 'disorder' &&
      this.scoreboard.isEmpty &&
      this.duplicateAcks === 0 &&
      !this.repairs.head
    );
  }

  /** The bytes thought to be in the network: the "pipe" of RFC 6675 §4. */
  get flightBytes(): number {
    const { guest, peer, mss } = this.flow;
    const originals =
      this.scoreboard.missingBytes(this.lostSeq, guest.nextSeq) - this.duplicateAcks * mss;
    return Math.max(0, originals) + this.scoreboard.missingBytes(peer.ack, this.repairedSeq);
  }

  onAck(packet: Packet, ackedBytes: number, isDuplicate: boolean): void {
    const { guest, peer, mss, hasSack } = this.flow;
    this.lostSeq = seqMax(this.lostSeq, peer.ack);
    this.repairedSeq = seqMax(this.repairedSeq, peer.ack);
    if (this.undo !== null && this.lostSeq === peer.ack && (hasSack || ackedBytes > 0)) {
      Object.assign(this.window, this.undo);
      this.endRecovery();
    } else if (ackedBytes > 0 && !seqAfter(this.recoverSeq, peer.ack)) this.endRecovery();

    if (hasSack) {
      this.scoreboard.update(packet, peer.ack, guest.nextSeq);
      this.markLost(this.scoreboard.endOfGapBelow((DUPLICATE_THRESHOLD - 1) * mss) ?? peer.ack);
      if (this.repairedSeq !== peer.ack) this.repeatOvertakenRepairs();
    } else if (isDuplicate) {
      const flightSegments = (seqDiff(guest.nextSeq, peer.ack) / mss) | 0;
      this.duplicateAcks = Math.min(this.duplicateAcks + 1, flightSegments);
      if (this.duplicateAcks >= DUPLICATE_THRESHOLD) this.markLost(seqAdd(peer.ack, mss));
    } else if (ackedBytes > 0) this.onPartialAck(ackedBytes);
    if (this.phase !== 'disorder') this.window.rtt.cancel();
  }

  /** Takes a retransmission of bytes that have been on the wire. */
  offer(packet: Packet): void {
    if (!this.repairs.insertInOrder(packet)) this.spare(packet);
  }

  /** Sends the repairs that are due. Gives whether the oldest unacknowledged byte was in one. */
  sendRepairs(lastProgressMs: number, nowMs: number): boolean {
    const { flow, repairs, window } = this;
    const { peer, mss, context } = flow;
    let hasSentOldest = false;
    for (let head = repairs.head; head !== null; head = repairs.head) {
      const start = this.scoreboard.firstMissingFrom(seqMax(head.seq, peer.ack));
      if (start !== head.seq) {
        repairs.shift();
        this.spareBelow(head, start);
        continue;
      }
      const isOldest = start === peer.ack;
      if (isOldest && nowMs >= lastProgressMs + window.rtt.timeoutMs) this.timeOut();
      if (!this.agreesOnLoss(start, lastProgressMs, nowMs)) break;
      const networkBytes = window.segments * mss - this.flightBytes;
      const roomBytes = Math.min(networkBytes, seqDiff(peer.edge, head.seq));
      const firstBytes = Math.min(seqDiff(head.endSeq, head.seq), head.segmentBytes + 1);
      // As in a fast retransmit, the oldest segment always goes: no ACK may come to make room.
      if (!isOldest && roomBytes < firstBytes) break;
      const gapBytes = seqDiff(this.scoreboard.endOfGapAt(start) ?? head.endSeq, start);
      const bytes = Math.min(gapBytes, Math.max(roomBytes, firstBytes));
      const packet = takeFront(repairs, head, bytes, context.pool);
      this.repairedSeq = seqMax(this.repairedSeq, packet.endSeq);
      this.lostSeq = seqMax(this.lostSeq, packet.endSeq);
      this.lastRepairMs = nowMs;
      this.afterRepairsSeq = flow.guest.nextSeq;
      this.undo = null;
      window.rtt.cancel();
      context.counters.vfloodRetransmissionsSent += packet.segments;
      this.backstop.keep(packet);
      flow.toWire(packet, nowMs);
      if (isOldest) lastProgressMs = nowMs;
      hasSentOldest ||= isOldest;
    }
    return hasSentOldest;
  }

  discard(): void {
    this.flow.context.pool.releaseAll(this.repairs);
  }

  /** Whether dom0 too thinks the byte at `seq` lost. If it cannot tell yet, it sets a timer. */
  private agreesOnLoss(seq: number, lastProgressMs: number, nowMs: number): boolean {
    const { flow, window } = this;
    if (seqAfter(this.repairedSeq, seq)) {
      if (!this.hasWaited(this.lastRepairMs, nowMs)) return false;
      this.repairedSeq = seq;
    }
    if (seqAfter(this.lostSeq, seq)) return true;
    const isBeforeDuplicates = seq === flow.peer.ack && this.duplicateAcks > 0;
    const gapEnd = isBeforeDuplicates ? seqAdd(seq, flow.mss) : this.scoreboard.endOfGapAt(seq);
    if (gapEnd === null) {
      // No later byte has arrived, so only silence can show a loss, and then of the whole rest.
      if (!this.hasWaited(Math.max(window.lastSentMs, lastProgressMs), nowMs)) return false;
      this.duplicateAcks = 0;
    }
    this.markLost(gapEnd ?? flow.guest.nextSeq);
    return true;
  }

  /**
   * Repeats repairs that later data has overtaken (RFC 8985 §6.2). The guest cannot see those
   * losses, since it sent that data to dom0 before it sent the repair.
   */
  private repeatOvertakenRepairs(): void {
    const { guest, peer, mss } = this.flow;
    const laterBytes = seqDiff(guest.nextSeq, this.afterRepairsSeq);
    const arrivedBytes =
      laterBytes - this.scoreboard.missingBytes(this.afterRepairsSeq, guest.nextSeq);
    if (!seqAfter(this.afterRepairsSeq, peer.ack) || arrivedBytes < DUPLICATE_THRESHOLD * mss)
      return;
    this.backstop.yieldBelow(this.repairedSeq, (copy: Packet): void => this.offer(copy));
    this.repairedSeq = peer.ack;
  }

  private hasWaited(sinceMs: number, nowMs: number): boolean {
    const dueMs = sinceMs + this.window.rtt.patienceMs;
    if (nowMs < dueMs) this.flow.context.agenda.wakeAt(this.flow, dueMs);
    return nowMs >= dueMs;
  }

  private markLost(upToSeq: number): void {
    const { guest, context } = this.flow;
    const lostSeq = seqMin(upToSeq, guest.nextSeq);
    if (!seqAfter(lostSeq, this.lostSeq)) return;
    this.lostSeq = lostSeq;
    if (this.phase !== 'disorder' && !seqAfter(lostSeq, this.recoverSeq)) return;
    if (this.phase === 'disorder')
      this.undo = { segments: this.window.segments, threshold: this.window.threshold };
    this.phase = 'fast-recovery';
    this.recoverSeq = guest.nextSeq;
    this.window.reduce();
    context.counters.vfloodWindowReductions++;
  }

  private onPartialAck(ackedBytes: number): void {
    const { peer, mss } = this.flow;
    if (this.phase === 'fast-recovery' && !this.window.algorithm.endsRecoveryEarly) {
      // RFC 6582 §3.2, step 3: the ACK stops at the next lost segment.
      this.duplicateAcks = Math.max(0, this.duplicateAcks + 1 - Math.ceil(ackedBytes / mss));
      this.markLost(seqMin(seqAdd(peer.ack, mss), this.recoverSeq));
    } else if (this.phase === 'timeout') this.duplicateAcks = 0;
    else this.endRecovery();
  }

  private timeOut(): void {
    const { guest, peer, context } = this.flow;
    if (this.phase === 'disorder' || seqAfter(guest.nextSeq, this.recoverSeq)) this.window.reduce();
    this.window.collapse();
    this.phase = 'timeout';
    this.duplicateAcks = 0;
    this.lostSeq = guest.nextSeq;
    this.recoverSeq = guest.nextSeq;
    this.repairedSeq = peer.ack;
    context.counters.vfloodTimeouts++;
  }

  private endRecovery(): void {
    this.phase = 'disorder';
    this.duplicateAcks = 0;
    this.undo = null;
    this.lostSeq = this.flow.peer.ack;
    this.recoverSeq = this.flow.peer.ack;
    this.repairedSeq = this.flow.peer.ack;
  }

  /** Drops the part of a repair below `seq`, which has arrived, and queues the rest again. */
  private spareBelow(packet: Packet, seq: number): void {
    if (seqAfter(packet.endSeq, seq)) {
      this.spare(splitBytes(packet, seqDiff(seq, packet.seq), this.flow.context.pool));
      this.offer(packet);
    } else this.spare(packet);
  }

  private spare(packet: Packet): void {
    this.flow.context.counters.vfloodRetransmissionsSpared += packet.segments;
    this.flow.context.pool.release(packet);
  }
}
