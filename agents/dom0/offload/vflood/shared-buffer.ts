import type { VfloodSettings } from '../../../../protocol/spec/offload.ts';
import { toMs } from '../../../../protocol/spec/units.ts';

/** Counts one guest's buffer in dom0, in segments (paper §3.3). The flows hold the packets. */
export class SharedBuffer {
  /** B and Q(t) of equation 1. */
  readonly capacity: number;
  used = 0;
  /** Handshakes under way, each of which will become a contender. */
  opening = 0;
  /** Contenders are flows that are sending or just opened, and so may claim space at any time. */
  private lowRttContenders = 0;
  private otherContenders = 0;
  private readonly hasPolicy: boolean;
  private readonly alpha: number;
  private readonly lowRttAlpha: number;
  private readonly rttThresholdMs: number;

  constructor({ buffer, policy, alpha, lowRttAlpha, rttThreshold }: VfloodSettings) {
    this.capacity = buffer;
    this.hasPolicy = policy !== 'none';
    this.alpha = alpha;
    this.lowRttAlpha = policy === 'prioritized' ? lowRttAlpha : alpha;
    this.rttThresholdMs = toMs(rttThreshold);
  }

  /** `rttMs` is the lowest that dom0 has measured for the flow, its handshake included. */
  isLowRtt(rttMs: number): boolean {
    return rttMs < this.rttThresholdMs;
  }

  /**
   * φ of equation 2: how many more segments a flow may buffer before it meets its threshold T = α
   * (B − Q). Each of them also lowers T by α, hence the divisor.
   */
  roomFor(flowSegments: number, isLowRtt: boolean): number {
    const free = this.capacity - this.used;
    if (!this.hasPolicy) return Math.max(0, free);
    const alpha = isLowRtt ? this.lowRttAlpha : this.alpha;
    return Math.max(0, ((alpha * free - flowSegments) / (1 + alpha)) | 0);
  }

  countContender(change: 1 | -1, isLowRtt: boolean): void {
    if (isLowRtt) this.lowRttContenders += change;
    else this.otherContenders += change;
  }

  /**
   * The part of a flow's room that may be promised now. A promise binds, so the same space must not
   * go to all: it is shared in proportion to α, as equation 1 shares the buffer. Without a
   * policy, the first to come takes it.
   */
  promisable(roomSegments: number, isLowRtt: boolean): number {
    if (!this.hasPolicy) return roomSegments;
    const openingClaims = this.opening * Math.max(this.alpha, this.lowRttAlpha);
    const claims =
      this.lowRttContenders * this.lowRttAlpha + this.otherContenders * this.alpha + openingClaims;
    const weightedFree = (this.capacity - this.used) * (isLowRtt ? this.lowRttAlpha : this.alpha);
    return roomSegments === 0 || roomSegments * claims <= weightedFree
      ? roomSegments
      : Math.min(roomSegments, Math.ceil(weightedFree / claims) | 0);
  }
}
