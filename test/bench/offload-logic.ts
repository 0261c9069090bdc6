import { once } from 'node:events';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import { OffloadPipeline } from '../../agents/dom0/offload/pipeline.ts';
import type { Packet } from '../../agents/dom0/packet/packet.ts';
import { PacketPool } from '../../agents/dom0/packet/pool.ts';
import type { Offload } from '../../protocol/spec/offload.ts';
import { offloadSettings, PacketScript } from '../support/packet-script.ts';
import { encode, FLAGS } from '../support/tcp-segments.ts';
import { median, type Row } from './row.ts';

/*
 * `logic`: vFlood's time and allocation for a segment and its ACK, both already parsed, while flows
 * take turns in bursts. Each segment waits in the buffer until an ACK releases it. The figure is
 * the median of seven fresh threads, and the baseline is the same loop with `offload: none`. The
 * routines of the paper's Table 2 are also timed apart. docs/performance.md gives the range of the
 * ratios, which were 14.7, 13.8 and 13.9 for 10, 1,000 and 10,000 flows.
 */

const MSS = 1448;
const BURST = 32;
const WARM_UP_BURSTS = 20_000;
/** Over the loop without offload, since nanoseconds differ twofold between machines. */
const MOST_RATIO = 16;
const FLOWS = [10, 1000, 10_000];
const THREADS = 7;
/** The receiver's window, well below a burst, so that most of a burst is buffered. */
const WINDOW = (4 * MSS) >> 3;
const OUTWARD = {
  from: '10.0.0.1',
  to: '10.0.0.2',
  fromPort: 1,
  toPort: 80,
  seq: 0,
  ack: 0,
  window: WINDOW,
};
const INWARD = { ...OUTWARD, from: OUTWARD.to, to: OUTWARD.from, fromPort: 80, toPort: 1 };

/** A guest that floods in bursts and a peer that acknowledges each segment. Their packets are reused, still parsed. */
class Bench {
  sent = 0;
  private pool = new PacketPool();
  private pipeline: OffloadPipeline;
  private segments: Packet[];
  private ack: Packet;
  private nextSeq: Int32Array;
  private flow = 0;

  constructor(offload: Offload, flows: number) {
    const toWire = () => void this.sent++;
    const ports = {
      toWire,
      toGuest: () => {},
      rxRoomSegments: () => 256,
      isGuestOnCore: () => true,
      toChannel: () => {},
    };
    const { pool } = this;
    this.pipeline = new OffloadPipeline(
      offloadSettings({ offload, vflood: { buffer: 65_536 } }),
      pool,
      ports,
    );
    const plain = { flags: FLAGS.ack, timestamps: [1, 1] as [number, number] };
    const syn = { ...plain, seq: -1, offer: { mss: MSS + 12, windowScale: 3, sack: true } };
    for (let port = 1; port <= flows; port++) {
      this.pipeline.fromGuest(
        encode(pool, { ...OUTWARD, ...syn, fromPort: port, flags: FLAGS.syn }),
        0,
      );
      this.pipeline.fromWire(
        encode(pool, { ...INWARD, ...syn, toPort: port, flags: FLAGS.syn | FLAGS.ack }),
        0,
      );
      this.pipeline.fromGuest(encode(pool, { ...OUTWARD, ...plain, fromPort: port }), 0);
      // One segment there and back, after which the flow no longer competes for the buffer.
      this.pipeline.fromGuest(
        encode(pool, { ...OUTWARD, ...plain, fromPort: port, payload: Buffer.alloc(1) }),
        0,
      );
      this.pipeline.fromWire(encode(pool, { ...INWARD, ...plain, toPort: port, ack: 1 }), 0);
    }
    this.pipeline.advance(0);
    const payload = Buffer.alloc(MSS);
    this.segments = Array.from({ length: BURST }, () =>
      encode(pool, { ...OUTWARD, ...plain, payload }),
    );
    this.ack = encode(pool, { ...INWARD, ...plain });
    this.nextSeq = new Int32Array(flows).fill(1);
    this.sent = 0;
  }

  flood() {
    let seq = this.nextSeq[this.flow]!;
    for (const segment of this.segments) {
      segment.sourcePort = this.flow + 1;
      segment.seq = seq;
      seq = (seq + MSS) | 0;
      segment.endSeq = seq;
      this.pipeline.fromGuest(segment, 1);
    }
  }

  acknowledge() {
    const { ack } = this;
    ack.destinationPort = this.flow + 1;
    for (const segment of this.segments) {
      ack.ack = segment.endSeq;
      ack.window = WINDOW;
      this.pipeline.fromWire(ack, 1);
    }
    this.nextSeq[this.flow] = ack.ack;
    this.flow = (this.flow + 1) % this.nextSeq.length;
  }
}

function youngBytes() {
  return getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space')!
    .space_used_size;
}

/** The median by which a reading rises for one segment and its ACK. */
function perPair(bench: Bench, samples: number, bursts: number, read: () => number) {
  const rises = Array.from({ length: samples }, () => {
    const sentBefore = bench.sent;
    const before = read();
    for (let burst = 0; burst < bursts; burst++) {
      bench.flood();
      bench.acknowledge();
    }
    // A collection in mid-sample makes the young space shrink, which is a sign of allocation too.
    const rise = Math.abs(read() - before);
    if (bench.sent - sentBefore !== bursts * BURST)
      throw new Error('not every segment reached the wire');
    return rise / (bursts * BURST);
  });
  return median(rises);
}

function warmedUp(offload: Offload, flows: number) {
  const bench = new Bench(offload, flows);
  perPair(bench, WARM_UP_BURSTS / 100, 100, () => 0);
  return bench;
}

function measure(flows: number, plain: Bench) {
  const bench = warmedUp('vflood', flows);
  // Samples are short, so that few of them lose the CPU. They alternate, so that both loops meet
  // the same changes in the machine's speed.
  const sampleNs = (of: Bench) => perPair(of, 1, 40, () => performance.now() * 1e6);
  const samples = Array.from({ length: 301 }, () => ({
    ns: sampleNs(bench),
    plainNs: sampleNs(plain),
  }));
  return {
    ns: median(samples.map(({ ns }) => ns)),
    plainNs: median(samples.map(({ plainNs }) => plainNs)),
    ratio: median(samples.map(({ ns, plainNs }) => ns / plainNs)),
    bytes: perPair(bench, 11, 500, youngBytes),
  };
}

function routineNs(bench: Bench) {
  const times = Array.from({ length: 20_001 }, () => {
    const startMs = performance.now();
    bench.flood();
    const floodedMs = performance.now();
    bench.acknowledge();
    return [floodedMs - startMs, performance.now() - floodedMs];
  });
  return [0, 1].map((part) => (median(times.map((pair) => pair[part]!)) * 1e6) / BURST);
}

/** How much more the heap holds after each further 10,000 short connections. */
function retainedBytes() {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const script = new PacketScript({ offload: 'both' });
  const [first, , , , last] = Array.from({ length: 5 }, () => {
    for (let port = 1; port <= 10_000; port++) script.exchangeAndClose(port);
    script.wait(2000);
    script.messages.length = 0;
    collectGarbage();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  });
  return (last! - first!) / 4;
}

type Figures = ReturnType<typeof measure>;

/** The compiler's choices differ from one start to the next, so several threads measure in turn. */
async function measureInFreshThreads() {
  const byThread: Figures[][] = [];
  for (let thread = 0; thread < THREADS; thread++)
    byThread.push((await once(new Worker(new URL(import.meta.url)), 'message'))[0]);
  return FLOWS.map((flows, at) => {
    const of = (name: keyof Figures) => median(byThread.map((figures) => figures[at]![name]));
    return { flows, ns: of('ns'), plainNs: of('plainNs'), ratio: of('ratio'), bytes: of('bytes') };
  });
}

if (!isMainThread) {
  const plain = warmedUp('none', 10);
  parentPort!.postMessage(FLOWS.map((flows) => measure(flows, plain)));
}

export async function offloadLogic(): Promise<Row[]> {
  const runs = await measureInFreshThreads();
  const [txNs, rxNs] = routineNs(warmedUp('vflood', 10));
  const bytes = Math.max(...runs.map((run) => run.bytes));
  const growth = runs.at(-1)!.ratio / runs[0]!.ratio;
  const retainedPerConnection = retainedBytes() / 10_000;
  return [
    ...runs.map(({ flows, ns, plainNs, ratio }) => ({
      what: `vFlood's logic for a segment and its ACK, ${flows} flows`,
      measured: `${ns.toFixed(0)} ns, ${ratio.toFixed(1)}× the baseline`,
      baseline: `${plainNs.toFixed(1)} ns without offload`,
      target: { text: `under ${MOST_RATIO}×`, isMet: ratio < MOST_RATIO },
    })),
    {
      what: 'The same, 10,000 flows against 10',
      measured: `${growth.toFixed(2)}×`,
      target: { text: 'flat: under 1.5×', isMet: growth < 1.5 },
    },
    {
      what: 'Allocation for a segment and its ACK',
      measured: `${bytes.toFixed(1)} bytes`,
      target: { text: 'none: under 1 byte', isMet: bytes < 1 },
    },
    {
      what: 'Memory kept for each of 40,000 short connections',
      measured: `${retainedPerConnection.toFixed(1)} bytes`,
      target: { text: 'flat: under 8 bytes', isMet: retainedPerConnection < 8 },
    },
    {
      what: 'A segment from the guest: look-up and queueing (vFlood_tx)',
      measured: `${txNs!.toFixed(0)} ns`,
    },
    {
      what: 'An ACK: look-up, window, threshold and release (vFlood_rx)',
      measured: `${rxNs!.toFixed(0)} ns`,
    },
  ];
}
