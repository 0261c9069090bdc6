import { FLAGS, type Segment, unwrap } from './tcp-segments.ts';

export const MODEL_MSS = 1000;
const WINDOW_SCALE = 5;

export interface ModelOptions {
  address: string;
  port: number;
  peer: { address: string; port: number };
  isn: number;
  data: Buffer;
  sack: boolean;
  timestamps: boolean;
  windowScaling: boolean;
  /** It does not shrink: a large one is a guest that floods whatever happens. */
  windowSegments: number;
  segmentsPerPacket: number;
  receiveBufferBytes: number;
  /** Sends no FIN until it has had the peer's. */
  closesLast: boolean;
}

/** A small TCP that is as strict about what it accepts as Linux: windows, PAWS, ACKs of unsent bytes, exact RSTs. */
export class ModelTcp {
  state: 'listen' | 'syn-sent' | 'syn-received' | 'open' | 'reset' = 'listen';
  received: Buffer[] = [];
  isReading = true;
  hasPeerFin = false;
  deadlineMs = Number.POSITIVE_INFINITY;
  pawsDrops = 0;
  options: ModelOptions;
  /** Sequence numbers are unwrapped. */
  acked: number;
  expected = 0;
  private next: number;
  private peerEdge = 0;
  private windowSeq = 0;
  private sacked: [number, number][] = [];
  private repairedUpTo = 0;
  private recover = 0;
  private duplicateAcks = 0;
  private timeoutMs = 300;
  private unreadBytes = 0;
  private edge = 0;
  private early = new Map<number, Segment>();
  private recentTsVal = 0;
  private mss: number;
  private emit: (segment: Segment) => void;
  private nowMs: () => number;

  constructor(options: ModelOptions, emit: (segment: Segment) => void, nowMs: () => number) {
    this.options = options;
    this.emit = emit;
    this.nowMs = nowMs;
    this.acked = options.isn;
    this.next = options.isn + 1;
    this.mss = MODEL_MSS - (options.timestamps ? 12 : 0);
  }

  private get dataEnd() {
    return this.options.isn + 1 + this.options.data.length;
  }

  get isFinished() {
    return this.hasPeerFin && this.acked > this.dataEnd;
  }

  connect() {
    this.state = 'syn-sent';
    this.sendSyn();
  }

  abort() {
    this.send(this.next, FLAGS.rst | FLAGS.ack);
    this.state = 'reset';
  }

  resumeReading() {
    this.isReading = true;
    this.unreadBytes = 0;
    if (this.state === 'open') this.send(this.next, FLAGS.ack);
  }

  onTimer() {
    this.deadlineMs = Number.POSITIVE_INFINITY;
    this.timeoutMs = Math.min(2 * this.timeoutMs, 2400);
    if (this.state === 'reset') return;
    if (this.state !== 'open') return this.sendSyn();
    if (this.acked === this.next) this.send(this.acked - 1, FLAGS.ack);
    else this.repairedUpTo = this.sendData(this.acked, Math.min(this.mss, this.next - this.acked));
    this.recover = this.next;
    this.sacked = [];
    this.arm();
  }

  onSegment(segment: Segment) {
    if (this.state === 'reset')
      return void (segment.flags & FLAGS.rst || this.send(segment.ack, FLAGS.rst));
    if (segment.flags & FLAGS.syn) return this.onSyn(segment);
    if (this.state === 'listen' || this.state === 'syn-sent') return;
    const seq = unwrap(segment.seq, this.expected);
    if (segment.flags & FLAGS.rst) {
      if (seq === this.expected) this.state = 'reset';
      else this.send(this.next, FLAGS.ack);
      return;
    }
    const length = segment.payload!.length;
    const isOldStamp = segment.timestamps && ((segment.timestamps[0] - this.recentTsVal) | 0) < 0;
    if (isOldStamp && length > 0 && seq >= this.expected) this.pawsDrops++;
    if (isOldStamp || seq + length < this.expected || seq + length > this.edge) {
      if (length > 0 || segment.flags & FLAGS.fin || seq === this.expected - 1)
        this.send(this.next, FLAGS.ack);
      return;
    }
    const ack = unwrap(segment.ack, this.acked);
    if (ack > this.next)
      throw new Error(`${this.options.address} got an ACK of bytes that it never sent`);
    if (segment.timestamps && seq <= this.expected) this.recentTsVal = segment.timestamps[0];
    this.state = 'open';
    const carriesSequence = length > 0 || (segment.flags & FLAGS.fin) !== 0;
    if (carriesSequence) this.onData(seq, segment);
    this.onAck(seq, ack, segment);
    if (!this.pump() && carriesSequence) this.send(this.next, FLAGS.ack);
  }

  private onSyn(segment: Segment) {
    if (this.state === 'open') return this.send(this.next, FLAGS.ack);
    this.expected = this.edge = segment.seq + 1;
    this.recentTsVal = segment.timestamps?.[0] ?? 0;
    if (this.state !== 'syn-sent') {
      this.state = 'syn-received';
      return this.sendSyn();
    }
    this.state = 'open';
    this.acked = this.next;
    this.peerEdge = this.next + segment.window;
    this.send(this.next, FLAGS.ack);
    this.pump();
  }

  private onData(seq: number, segment: Segment) {
    if (segment.payload!.length >= (this.early.get(seq)?.payload?.length ?? 0))
      this.early.set(seq, segment);
    for (const start of [...this.early.keys()].sort((a, b) => a - b)) {
      if (start > this.expected) break;
      const { payload, flags } = this.early.get(start)!;
      this.early.delete(start);
      if (this.hasPeerFin) continue;
      const fresh = payload!.subarray(this.expected - start);
      this.received.push(fresh);
      this.expected += fresh.length;
      if (!this.isReading) this.unreadBytes += fresh.length;
      this.hasPeerFin = (flags & FLAGS.fin) !== 0;
      if (this.hasPeerFin) this.expected++;
    }
  }

  private onAck(seq: number, ack: number, segment: Segment) {
    if (ack < this.acked) return;
    const edge = ack + segment.window * 2 ** (this.options.windowScaling ? WINDOW_SCALE : 0);
    const isDuplicate =
      ack === this.acked && edge === this.peerEdge && segment.payload!.length === 0;
    if (
      ack > this.acked ||
      seq > this.windowSeq ||
      (seq === this.windowSeq && edge > this.peerEdge)
    ) {
      this.peerEdge = edge;
      this.windowSeq = seq;
    }
    const hasAdvanced = ack > this.acked;
    if (hasAdvanced) {
      this.acked = ack;
      this.duplicateAcks = 0;
      this.timeoutMs = 300;
      this.deadlineMs = Number.POSITIVE_INFINITY;
    } else if (isDuplicate || segment.sack) this.duplicateAcks++;
    for (const [start, end] of segment.sack ?? [])
      this.sacked.push([unwrap(start, ack), unwrap(end, ack)]);
    this.sacked = this.sacked.filter(([, end]) => end > ack).slice(-60);
    if (this.duplicateAcks === 3 && ack >= this.recover) this.recover = this.next;
    if (ack >= this.recover || ack === this.next) return;
    // Like Linux with data waiting in dom0, it repeats more than was lost.
    let start = Math.max(ack, this.repairedUpTo);
    for (const [from, to] of this.sacked.toSorted((a, b) => a[0] - b[0]))
      if (from <= start && start < to) start = to;
    if (
      start < this.recover &&
      (hasAdvanced || start === ack || this.sacked.some(([from]) => from > start))
    ) {
      const bytes = Math.max(2, this.options.segmentsPerPacket) * this.mss;
      this.repairedUpTo = this.sendData(start, Math.min(bytes, this.next - start));
    }
  }

  private pump() {
    const before = this.next;
    const { windowSegments, segmentsPerPacket, closesLast } = this.options;
    const end = this.dataEnd + (closesLast && !this.hasPeerFin ? 0 : 1);
    const limit = Math.min(end, this.peerEdge, this.acked + windowSegments * this.mss);
    while (
      limit - this.next >= this.mss ||
      (limit > this.next && (limit === end || this.next === this.acked))
    ) {
      this.next = this.sendData(
        this.next,
        Math.min(limit - this.next, segmentsPerPacket * this.mss),
      );
    }
    if (this.acked < end) this.arm();
    return this.next > before;
  }

  private sendData(seq: number, length: number) {
    const offset = seq - this.options.isn - 1;
    const payload = this.options.data.subarray(offset, offset + length);
    this.send(seq, FLAGS.ack | (seq + length > this.dataEnd ? FLAGS.fin : 0), {
      payload,
      segmentBytes: this.mss,
    });
    return seq + length;
  }

  private sendSyn() {
    const { isn, sack, windowScaling } = this.options;
    const offer = { mss: MODEL_MSS, sack, windowScale: windowScaling ? WINDOW_SCALE : undefined };
    this.send(isn, FLAGS.syn | (this.state === 'syn-sent' ? 0 : FLAGS.ack), { offer });
    this.arm();
  }

  private arm() {
    this.deadlineMs = Math.min(this.deadlineMs, this.nowMs() + this.timeoutMs);
  }

  private sackBlocks() {
    const blocks: [number, number][] = [];
    for (const [start, { payload }] of [...this.early].sort((a, b) => a[0] - b[0])) {
      const last = blocks.at(-1);
      if (last && start <= last[1]) last[1] = Math.max(last[1], start + payload!.length);
      else if (payload!.length > 0) blocks.push([start, start + payload!.length]);
    }
    return blocks.slice(-3);
  }

  private send(seq: number, flags: number, more: Partial<Segment> = {}) {
    const { address, port, peer, windowScaling, receiveBufferBytes, timestamps, sack } =
      this.options;
    const unit = windowScaling && !(flags & FLAGS.syn) ? 2 ** WINDOW_SCALE : 1;
    const window = Math.min(
      65_535,
      Math.ceil(Math.max(0, receiveBufferBytes - this.unreadBytes) / unit),
    );
    this.edge = Math.max(this.edge, this.expected + window * unit);
    this.emit({
      from: address,
      to: peer.address,
      fromPort: port,
      toPort: peer.port,
      seq: seq >>> 0,
      ack: this.expected >>> 0,
      flags,
      window,
      // The clock wraps within the first seconds.
      timestamps: timestamps
        ? [(Math.floor(this.nowMs()) - 700) >>> 0, this.recentTsVal]
        : undefined,
      sack: sack ? this.sackBlocks() : undefined,
      ...more,
    });
  }
}
