import type { Packet } from '../../../packet/packet.ts';
import { seqAdd, seqAfter, seqDiff, seqMax, seqMin } from '../../../packet/sequence.ts';
import type { CongestionWindow } from '../../congestion/congestion-control.ts';
import type { Connection } from '../../connection.ts';
import type { WireWindow } from '../wire-window.ts';
import { Doubt } from './doubt.ts';
import { RepairLog } from './repair-log.ts';
import { type Range, Scoreboard } from './scoreboard.ts';

const DUPLICATE_THRESHOLD = 3;
/** Without SACK each loss takes a round trip. Past so many, slow start is quicker (RFC 6582 §4). */
const MOST_PARTIAL_ACKS = 10;
/** For how many recoveries a flow stays wary of reordering (RFC 8985 §6.2, step 4). */
const WARY_RECOVERIES = 16;

/**
 * dom0's own view of which bytes a flow has lost, and what that does to its window (RFC 6675). A
 * reduction is undone if the gap closes without a repair, or if the repair proves needless.
 */
export class LossRecovery {
  /** While `open`, nothing counts as lost. */
  phase: 'open' | 'fast-recovery' | 'timeout' = 'open';
  /** When the gaps below `suspectSeq` will have been open too long for reordering. */
  suspectUntilMs: number = Number.POSITIVE_INFINITY;
  private suspectSeq = 0;
  private readonly scoreboard = new Scoreboard();
  private readonly repairs: RepairLog;
  /** Without SACK, each duplicate ACK stands for one segment that has left the network. */
  private duplicateAcks = 0;
  private partialAcks = 0;
  /** The gaps below `lostSeq` are lost; those below `repairedSeq` have had a repair. */
  private lostSeq: number;
  private repairedSeq: number;
  /** The ACK that ends the phase. The window shrinks once for all losses until then. */
  private recoverSeq = 0;
  private timedOutAtSeq = 0;
  /** The window to restore if nothing was lost after all. */
  private undo: { window: CongestionWindow; doubt: Doubt } | null = null;
  private reorderings = 0;
  private recoveriesSinceReordering = 0;
  private wasTimeoutLast = false;

  constructor(
    private readonly flow: Connection,
    private readonly window: WireWindow,
  ) {
    this.repairs = new RepairLog(this.scoreboard, flow.mss);
    this.lostSeq = flow.peer.ack;
    this.repairedSeq = flow.peer.ack;
  }

  /** The bytes thought to be in the network: the "pipe" of RFC 6675 §4. */
  get flightBytes(): number {
    const { guest, mss } = this.flow;
    const originals =
      this.scoreboard.missingBytes(this.lostSeq, guest.nextSeq) - this.duplicateAcks * mss;
    return Math.max(0, originals) + this.repairs.flightBytes;
  }

  get hasGaps(): boolean {
    return this.phase !== 'open' || !this.scoreboard.isEmpty;
  }

  /** The oldest byte is known to be lost, and has had no repair. */
  get owesOldest(): boolean {
    return (
      this.phase !== 'open' &&
      this.repairedSeq === this.flow.peer.ack &&
      this.lostSeq !== this.repairedSeq
    );
  }

  /** Gives the bytes that this ACK shows to have left the network. */
  onAck(packet: Packet, ackedBytes: number, isDuplicate: boolean, nowMs: number): number {
    const { guest, peer, mss, hasSack } = this.flow;
    const flightBytesBefore = this.flightBytes;
    this.lostSeq = seqMax(this.lostSeq, peer.ack);
    this.repairedSeq = seqMax(this.repairedSeq, peer.ack);
    if (hasSack) this.scoreboard.update(packet, peer.ack, guest.nextSeq);
    else this.countDuplicates(ackedBytes, isDuplicate);
    if (this.phase !== 'open') this.repairs.onAck(peer.ack);
    const leftBytes = Math.max(0, flightBytesBefore - this.flightBytes);

    if (this.undo !== null) this.reconsider(this.undo, packet);
    if (this.phase !== 'open' && ackedBytes > 0) this.onProgress();
    this.heedDuplicates(DUPLICATE_THRESHOLD);
    this.findLosses(nowMs);
    if (this.phase === 'fast-recovery' && leftBytes > 0) {
      // RFC 6937 §3, its slow-start bound: after many losses the flight must not refill in a burst.
      const segments = Math.ceil((this.flightBytes + leftBytes) / mss) + 1;
      this.window.segments = Math.min(this.window.threshold, segments);
    }
    return leftBytes;
  }

  /** A gap is lost once three segments have overtaken it, or any for a while (RFC 8985 §6.2). */
  findLosses(nowMs: number): void {
    const { scoreboard, reorderings, window } = this;
    const { lastStart } = scoreboard;
    if (lastStart === null) {
      this.suspectUntilMs = Number.POSITIVE_INFINITY;
      return;
    }
    if (reorderings === 0) {
      const overtakenBytes = this.phase === 'open' ? (DUPLICATE_THRESHOLD - 1) * this.flow.mss : 0;
      this.markLost(scoreboard.endOfGapBelow(overtakenBytes) ?? this.lostSeq);
    }
    if (nowMs >= this.suspectUntilMs) this.markLost(this.suspectSeq);
    else if (
      this.suspectUntilMs < Number.POSITIVE_INFINITY &&
      seqAfter(this.suspectSeq, this.lostSeq)
    )
      return;
    this.suspectSeq = lastStart;
    this.suspectUntilMs = seqAfter(lastStart, this.lostSeq)
      ? nowMs + window.rtt.reorderingMs(reorderings)
      : Number.POSITIVE_INFINITY;
  }

  /** Without SACK, the guest may have counted three duplicate ACKs where dom0 counted fewer. */
  onOldestRepeated(): void {
    this.heedDuplicates(1);
  }

  /** The end of what counts as lost. */
  get lostUpTo(): number {
    return this.lostSeq;
  }

  /** The next bytes to repair: of a lost repair, or else of a loss below `limitSeq`. */
  nextGap(limitSeq: number): Range | null {
    const { scoreboard } = this;
    const again = this.repairs.nextLost(this.flow.peer.ack);
    const start = again?.start ?? scoreboard.firstMissingFrom(this.repairedSeq);
    const limit = again?.end ?? seqMin(limitSeq, this.lostSeq);
    if (!seqAfter(limit, start)) return null;
    return { start, end: seqMin(limit, scoreboard.endOfGapAt(start) ?? limit) };
  }

  /** Call this before the repair goes to the wire. */
  onRepair(repair: Packet): void {
    const { guest } = this.flow;
    this.repairs.add(repair.seq, repair.endSeq, guest.nextSeq);
    this.repairedSeq = seqMax(this.repairedSeq, repair.endSeq);
    this.undo?.doubt.onRepair(repair, guest);
  }

  /** All in flight counts as lost, and the window starts from one segment (RFC 5681 §3.1). */
  timeOut(): void {
    const { guest, peer, context } = this.flow;
    const isNewLoss = this.phase === 'timeout' && peer.ack !== this.timedOutAtSeq;
    if (this.phase === 'open' || isNewLoss) this.reduceWindow();
    this.window.collapse();
    this.phase = 'timeout';
    this.wasTimeoutLast = true;
    this.timedOutAtSeq = peer.ack;
    this.duplicateAcks = 0;
    this.lostSeq = guest.nextSeq;
    this.recoverSeq = guest.nextSeq;
    this.repairedSeq = peer.ack;
    this.repairs.clear();
    context.counters.vfloodTimeouts++;
  }

  private heedDuplicates(enough: number): void {
    const { peer, mss } = this.flow;
    // RFC 6582 §3.2, step 2: a timeout's needless repairs draw duplicates too.
    if (this.duplicateAcks < enough || (this.wasTimeoutLast && peer.ack === this.recoverSeq))
      return;
    this.markLost(seqAdd(peer.ack, mss));
  }

  private countDuplicates(ackedBytes: number, isDuplicate: boolean): void {
    const { guest, peer, mss } = this.flow;
    if (isDuplicate) {
      const flightSegments = (seqDiff(guest.nextSeq, peer.ack) / mss) | 0;
      this.duplicateAcks = Math.min(this.duplicateAcks + 1, flightSegments);
    } else if (ackedBytes > 0) {
      const stillCounted = this.duplicateAcks + 1 - Math.ceil(ackedBytes / mss);
      this.duplicateAcks = this.phase === 'fast-recovery' ? Math.max(0, stillCounted) : 0;
    }
  }

  private reconsider({ window, doubt }: NonNullable<typeof this.undo>, packet: Packet): void {
    const { peer } = this.flow;
    const wasNeedless = doubt.hasRepairs ? doubt.isRefutedBy(packet) : this.lostSeq === peer.ack;
    if (!wasNeedless) return;
    if (!this.wasTimeoutLast) {
      this.reorderings++;
      this.recoveriesSinceReordering = 0;
    }
    this.window.segments = Math.max(this.window.segments, window.segments);
    this.window.threshold = Math.max(this.window.threshold, window.threshold);
    this.undo = null;
    this.reopen();
  }

  private onProgress(): void {
    const { peer, mss, hasSack } = this.flow;
    const isFast = this.phase === 'fast-recovery';
    const endsEarly = isFast && !hasSack && this.window.algorithm.endsRecoveryEarly;
    if (seqAfter(this.recoverSeq, peer.ack) && !endsEarly) {
      // RFC 6582 §3.2, step 3: the ACK stops at the next lost segment.
      if (!isFast || hasSack) return;
      if (++this.partialAcks > MOST_PARTIAL_ACKS) this.timeOut();
      else this.markLost(seqMin(seqAdd(peer.ack, mss), this.recoverSeq));
      return;
    }
    if (isFast) this.window.segments = this.window.threshold;
    if (hasSack && seqAfter(this.lostSeq, peer.ack)) this.beginFastRecovery();
    else this.reopen();
  }

  private markLost(upToSeq: number): void {
    const lostSeq = seqMin(upToSeq, this.flow.guest.nextSeq);
    if (this.scoreboard.missingBytes(this.lostSeq, lostSeq) === 0) return;
    this.lostSeq = lostSeq;
    if (this.phase === 'open') this.beginFastRecovery();
  }

  private beginFastRecovery(): void {
    this.reduceWindow();
    this.phase = 'fast-recovery';
    this.partialAcks = 0;
    this.wasTimeoutLast = false;
    if (++this.recoveriesSinceReordering > WARY_RECOVERIES) this.reorderings = 0;
    this.recoverSeq = this.flow.guest.nextSeq;
    this.flow.context.counters.vfloodWindowReductions++;
  }

  private reduceWindow(): void {
    const { segments, threshold } = this.window;
    // A loss that follows straight on another is taken for real.
    this.undo =
      this.phase === 'open' ? { window: { segments, threshold }, doubt: new Doubt() } : null;
    this.window.reduce();
    this.window.rtt.cancel();
  }

  private reopen(): void {
    this.phase = 'open';
    this.duplicateAcks = 0;
    this.lostSeq = this.flow.peer.ack;
    this.repairedSeq = this.flow.peer.ack;
    this.suspectUntilMs = Number.POSITIVE_INFINITY;
    this.repairs.clear();
  }
}
