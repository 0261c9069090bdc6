import type { Dom0Health } from '../../../protocol/result/evidence.ts';

const BUCKETS_PER_MS = 100;
const BUCKETS = 100 * BUCKETS_PER_MS;

/** A histogram of how late timers ran, in 10 µs steps. Quantiles past 100 ms give the maximum. */
export class Lateness {
  private readonly counts = new Float64Array(BUCKETS + 1);
  private total = 0;
  private maxMs = 0;

  add(latenessMs: number): void {
    const bucket = Math.min(BUCKETS, Math.round(latenessMs * BUCKETS_PER_MS));
    this.counts[bucket] = (this.counts[bucket] as number) + 1;
    this.total++;
    if (latenessMs > this.maxMs) this.maxMs = latenessMs;
  }

  summary(): Dom0Health['sliceLatenessMs'] {
    return {
      n: this.total,
      median: this.quantileMs(0.5),
      p99: this.quantileMs(0.99),
      max: this.maxMs,
    };
  }

  private quantileMs(share: number): number {
    let seen = 0;
    for (let bucket = 0; bucket < BUCKETS; bucket++) {
      seen += this.counts[bucket] as number;
      if (seen >= share * this.total) return Math.min(this.maxMs, bucket / BUCKETS_PER_MS);
    }
    return this.maxMs;
  }
}
