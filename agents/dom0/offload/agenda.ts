/** What the agenda needs of a flow. The fields are the agenda's own state about that flow. */
export interface AgendaItem {
  isDeferred: boolean;
  nextDeferred: AgendaItem | null;
  wakeAtMs: number;
  sendOwedAcks(nowMs: number): void;
  wake(nowMs: number): void;
  refillRing(nowMs: number): void;
}
/** Flows with work to do after this batch of packets, at a time, or once the RX ring has room. */
export class Agenda {
  private firstDeferred: AgendaItem | null = null;
  private readonly timed = new Set<AgendaItem>();
  private earliestMs = Number.POSITIVE_INFINITY;
  private readonly awaitingRing = new Set<AgendaItem>();
  private hasRingDrained = false;

  constructor(private readonly rxRing: { spareRingSegments(): number }) {}

  get nextDeadlineMs(): number {
    return this.firstDeferred !== null || this.hasRingDrained
      ? Number.NEGATIVE_INFINITY
      : this.earliestMs;
  }

  defer(flow: AgendaItem): void {
    if (flow.isDeferred) return;
    flow.isDeferred = true;
    flow.nextDeferred = this.firstDeferred;
    this.firstDeferred = flow;
  }

  wakeAt(flow: AgendaItem, atMs: number): void {
    if (atMs >= flow.wakeAtMs) return;
    flow.wakeAtMs = atMs;
    this.timed.add(flow);
    this.earliestMs = Math.min(this.earliestMs, atMs);
  }

  awaitRing(flow: AgendaItem): void {
    this.awaitingRing.add(flow);
  }

  ringDrained(): void {
    this.hasRingDrained = this.awaitingRing.size > 0;
  }

  forget(flow: AgendaItem): void {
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

  /** Flows that get no room this time stay ahead of those that got some. */
  private refillRing(nowMs: number): void {
    this.hasRingDrained = false;
    for (const flow of [...this.awaitingRing]) {
      if (this.rxRing.spareRingSegments() <= 0) return;
      this.awaitingRing.delete(flow);
      flow.refillRing(nowMs);
    }
  }
}
