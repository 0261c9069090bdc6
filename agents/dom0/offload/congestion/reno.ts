import { type CongestionControl, type CongestionWindow, slowStart } from './congestion-control.ts';

/** RFC 5681. */
export class Reno implements CongestionControl {
  readonly endsRecoveryEarly: boolean = true;
  private ackedSinceGrowth = 0;

  grow(window: CongestionWindow, ackedSegments: number): void {
    this.ackedSinceGrowth += slowStart(window, ackedSegments);
    if (this.ackedSinceGrowth < window.segments) return;
    this.ackedSinceGrowth %= window.segments;
    window.segments++;
  }

  thresholdAfterLoss(window: CongestionWindow): number {
    this.ackedSinceGrowth = 0;
    return window.segments >> 1;
  }
}
