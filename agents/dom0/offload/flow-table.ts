/** What the table needs of a flow: its key, and a link that the table keeps. */
interface TableEntry<Entry> {
  readonly peerAddress: number;
  readonly ports: number;
  nextInBucket: Entry | null;
}
const FIRST_BUCKETS = 64;

function hash(peerAddress: number, ports: number): number {
  return Math.imul(ports ^ Math.imul(peerAddress, 0x85ebca6b), 0x9e3779b1);
}

export function portsOf(guestPort: number, peerPort: number): number {
  return (guestPort << 16) | peerPort;
}

/** One guest's flows. A look-up allocates nothing, whereas a Map would need a key built. */
export class FlowTable<Entry extends TableEntry<Entry>> {
  size = 0;
  private buckets: (Entry | null)[] = new Array(FIRST_BUCKETS).fill(null);
  /** The hash's top bits are the best mixed, so they pick the bucket. */
  private shift = Math.clz32(FIRST_BUCKETS) + 1;

  find(peerAddress: number, guestPort: number, peerPort: number): Entry | null {
    const ports = portsOf(guestPort, peerPort);
    let flow = this.buckets[hash(peerAddress, ports) >>> this.shift] ?? null;
    while (flow !== null && (flow.ports !== ports || flow.peerAddress !== peerAddress))
      flow = flow.nextInBucket;
    return flow;
  }

  add(flow: Entry): void {
    if (++this.size * 2 > this.buckets.length) {
      const flows = this.all();
      this.buckets = new Array(this.buckets.length * 2).fill(null);
      this.shift--;
      for (const other of flows) this.link(other);
    }
    this.link(flow);
  }

  remove(flow: Entry): void {
    this.size--;
    const bucket = hash(flow.peerAddress, flow.ports) >>> this.shift;
    let before = this.buckets[bucket] ?? null;
    if (before === flow) this.buckets[bucket] = flow.nextInBucket;
    while (before !== null && before.nextInBucket !== flow) before = before.nextInBucket;
    if (before !== null) before.nextInBucket = flow.nextInBucket;
  }

  all(): Entry[] {
    const flows: Entry[] = [];
    for (let flow of this.buckets) for (; flow !== null; flow = flow.nextInBucket) flows.push(flow);
    return flows;
  }

  private link(flow: Entry): void {
    const bucket = hash(flow.peerAddress, flow.ports) >>> this.shift;
    flow.nextInBucket = this.buckets[bucket] ?? null;
    this.buckets[bucket] = flow;
  }
}
