import type { Flow } from './flow.ts';

/** The flows that have work to do later: at the end of this batch of packets, at a time, or when the RX ring has room. */
export class Agenda {
  private firstDeferred: Flow | null = null;
  private readonly timed = new Set<Flow>();
  private earliestMs = Number.POSITIVE_INFINITY;
  private readonly awaitingRing = new Set<Flow>();
  private hasRingDrained = false;

  get nextDeadlineMs(): number {
    return this.firstDeferred !== null || this.hasRingDrained
      ? Number.NEGATIVE_INFINITY
      : this.earliestMs;
  }

  defer(flow: Flow): void {
    if (flow.isDeferred) return;
    flow.isDeferred = true;
    flow.nextDeferred = this.firstDeferred;
    this.firstDeferred = flow;
  }

  wakeAt(flow: Flow, atMs: number): void {
    if (atMs >= flow.wakeAtMs) return;
    flow.wakeAtMs = atMs;
    this.timed.add(flow);
    this.earliestMs = Math.min(this.earliestMs, atMs);
  }

  awaitRing(flow: Flow): void {
    this.awaitingRing.add(flow);
  }

  ringDrained(): void {
    this.hasRingDrained = this.awaitingRing.size > 0;
  }

  forget(flow: Flow): void {
    this.timed.delete(flow);
    this.awaitingRing.delete(flow);
  }

  run(nowMs: number): void {
    if (nowMs >= this.earliestMs) this.wakeDue(nowMs);
    if (this.hasRingDrained) this.refillRing(nowMs);
    for (let flow = this.firstDeferred; flow !== null; flow = this.firstDeferred) {
      this.firstDeferred = flow.nextDeferred;
      flow.nextDeferred = null;
      flow.isDeferred = false;
      flow.sendOwedAcks(nowMs);
    }
  }

  private wakeDue(nowMs: number): void {
    this.earliestMs = Number.POSITIVE_INFINITY;
    for (const flow of [...this.timed]) {
      if (flow.wakeAtMs > nowMs) {
        this.earliestMs = Math.min(this.earliestMs, flow.wakeAtMs);
        continue;
      }
      this.timed.delete(flow);
      flow.wakeAtMs = Number.POSITIVE_INFINITY;
      flow.wake(nowMs);
    }
  }

  /** Flows that get no room this time stay ahead of those that did. */
  private refillRing(nowMs: number): void {
    this.hasRingDrained = false;
    for (const flow of [...this.awaitingRing]) {
      if (flow.context.spareRingSegments() <= 0) return;
      this.awaitingRing.delete(flow);
      flow.refillRing(nowMs);
    }
  }
}
