import { seqAfter } from '../../packet/sequence.ts';
import type { CongestionWindow } from './congestion-control.ts';

const MIN_SEGMENTS = 16;
/** Jitter seldom raises the least of so many. RFC 9406 §4.3 takes 8, and Linux one more. */
const MIN_SAMPLES = 9;
/** Enough for those samples even if each ACK covers several packets. */
const TIMED_PER_ROUND = 4 * MIN_SAMPLES;

/** ACKs at most this far apart form a train, as in Linux. */
const TRAIN_GAP_MS = 2;
/** On a shorter path, a train would measure this machine's CPU and not the link. */
const TRAIN_LEAST_RTT_MS = 2 * TRAIN_GAP_MS;

/**
 * Ends slow start, as Linux does, when a round's least RTT has risen (RFC 9406 §4.2), or when its
 * ACKs form a train of half an RTT, so that the next round fills the path. A rise counts from an
 * eighth of the RTT, kept within 4 to 16 ms.
 */
export class HyStart {
  private timed: { seq: number; atMs: number; opensRound: boolean }[] = [];
  private timedInRound = 0;
  private samples = 0;
  private trainStartMs = 0;
  private trainEndMs = 0;
  private roundRttMs = Number.POSITIVE_INFINITY;
  private minRttMs = Number.POSITIVE_INFINITY;

  onSent(window: CongestionWindow, seq: number, atMs: number): void {
    if (window.segments >= window.threshold || this.timedInRound >= TIMED_PER_ROUND) return;
    this.timed.push({ seq, atMs, opensRound: this.timedInRound++ === 0 });
  }

  onAck(window: CongestionWindow, ack: number, atMs: number): void {
    if (window.segments >= window.threshold) return;
    const { timed } = this;
    let rttMs: number | null = null;
    for (let sent = timed[0]; sent && seqAfter(ack, sent.seq); sent = timed[0]) {
      if (sent.opensRound) {
        this.openRound();
        this.trainStartMs = atMs;
        this.trainEndMs = atMs;
      }
      rttMs = atMs - sent.atMs;
      timed.shift();
    }
    if (rttMs !== null) {
      this.minRttMs = Math.min(this.minRttMs, rttMs);
      this.roundRttMs = Math.min(this.roundRttMs, rttMs);
      this.samples++;
    }
    if (this.samples === 0 || window.segments < MIN_SEGMENTS) return;
    if (atMs - this.trainEndMs <= TRAIN_GAP_MS) this.trainEndMs = atMs;
    if (this.hasRttRisen || this.isTrainLong) window.threshold = window.segments;
  }

  /** After a loss, an ACK may have waited for a repair. */
  forget(): void {
    this.timed = [];
    this.openRound();
  }

  private get hasRttRisen(): boolean {
    const riseMs = Math.min(Math.max(this.minRttMs / 8, 4), 16);
    return this.samples >= MIN_SAMPLES && this.roundRttMs >= this.minRttMs + riseMs;
  }

  private get isTrainLong(): boolean {
    const { minRttMs } = this;
    return (
      minRttMs >= TRAIN_LEAST_RTT_MS && this.trainEndMs - this.trainStartMs > (minRttMs + 1) / 2
    );
  }

  private openRound(): void {
    this.timedInRound = 0;
    this.samples = 0;
    this.roundRttMs = Number.POSITIVE_INFINITY;
  }
}
