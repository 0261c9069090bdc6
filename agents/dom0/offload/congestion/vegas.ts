import {
  type CongestionControl,
  type CongestionWindow,
  MIN_THRESHOLD_SEGMENTS,
  slowStart,
} from './congestion-control.ts';

/* Bounds on the segments that a flow keeps queued in the network. */
const ALPHA = 2;
const BETA = 4;
const GAMMA = 1;

/** Brakmo and Peterson's Vegas: it infers the queue from the RTT, and steers a segment per RTT. */
export class Vegas implements CongestionControl {
  readonly endsRecoveryEarly: boolean = false;
  private mayGrow = false;

  grow(window: CongestionWindow, ackedSegments: number): void {
    if (slowStart(window, ackedSegments) === 0 || !this.mayGrow) return;
    this.mayGrow = false;
    window.segments++;
  }

  thresholdAfterLoss(window: CongestionWindow): number {
    this.mayGrow = false;
    return window.segments >> 1;
  }

  onRoundTrip(window: CongestionWindow, rttMs: number, minRttMs: number): void {
    const queued = rttMs > 0 ? window.segments * (1 - minRttMs / rttMs) : 0;
    const isSlowStart = window.segments < window.threshold;
    this.mayGrow = queued < ALPHA;
    if (queued <= (isSlowStart ? GAMMA : BETA)) return;
    const cutSegments = isSlowStart ? queued | 0 : 1;
    window.segments = Math.max(MIN_THRESHOLD_SEGMENTS, window.segments - cutSegments);
    window.threshold = Math.min(window.threshold, window.segments);
  }
}
