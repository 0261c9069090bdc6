import { GuestPort } from '../../agents/dom0/guest-port.ts';
import { DuplexLink } from '../../agents/dom0/link/duplex-link.ts';
import type { GuestMachine } from '../../agents/dom0/machine.ts';
import type { OffloadSettings } from '../../agents/dom0/offload/settings.ts';
import type { Packet } from '../../agents/dom0/packet/packet.ts';
import { PacketPool } from '../../agents/dom0/packet/pool.ts';
import { type Link, type LinkChange, linkSchema } from '../../protocol/spec/link.ts';
import { seededRandom } from '../../util/random.ts';
import { type ModelOptions, ModelTcp } from './model-tcp.ts';
import { decode, encode, FLAGS, type Segment } from './tcp-segments.ts';
import { type AuditRules, WireAudit } from './wire-audit.ts';

const SLICE_MS = 30;

export interface SideOptions {
  settings: OffloadSettings;
  /** The guest holds its core for one slice in three. */
  isCrowded: boolean;
  /** Share of arriving packets that the guest's own kernel drops. */
  kernelLoss?: number;
  audit?: AuditRules;
}

/** A model TCP behind real rings, a real pipeline and a real link. */
class Side {
  tcp!: ModelTcp;
  audit: WireAudit | undefined;
  ourSyn: Segment | undefined;
  theirSyn: Segment | undefined;
  outbox: Segment[] = [];
  port: GuestPort;
  link: DuplexLink;
  address: string;
  options: SideOptions;

  constructor(network: ModelNetwork, address: string, options: SideOptions, link: Link) {
    const { pool, random } = network;
    this.address = address;
    this.options = options;
    const write = (packet: Packet) => {
      if (random() >= (options.kernelLoss ?? 0)) this.tcp.onSegment(decode(packet));
      return true;
    };
    const machine = { address, device: { write }, toChannel: () => {} } as unknown as GuestMachine;
    const device = { write: (packet: Packet) => network.arrivals.push(pool.clone(packet)) > 0 };
    this.link = new DuplexLink(
      { link, wireIsNetem: false, peerDom0s: [], seed: Math.floor(random() * 2 ** 31), device },
      { pool, observer: null, fromWire: () => {} },
    );
    const toWire = (packet: Packet, nowMs: number) => {
      this.watch(packet, 'sent');
      this.link.send(packet, nowMs);
    };
    const rings = { txRingSegments: 240, rxRingSegments: options.settings.rxRingSegments };
    this.port = new GuestPort(machine, options.settings, {
      pool,
      observer: null,
      ...rings,
      toWire,
    });
  }

  watch(packet: Packet, direction: 'sent' | 'received') {
    if (!this.options.audit) return;
    const segment = decode(packet);
    if (!(segment.flags & FLAGS.syn))
      return this.audit?.[direction](segment, segment.payload!.length);
    this[direction === 'sent' ? 'ourSyn' : 'theirSyn'] = segment;
    if (this.ourSyn && this.theirSyn)
      this.audit ??= new WireAudit(this.options.audit, this.ourSyn, this.theirSyn);
  }
}

/** Two guests on two hosts, under virtual time. */
export class ModelNetwork {
  nowMs = 0;
  pool = new PacketPool();
  random: () => number;
  arrivals: Packet[] = [];
  sides: [Side, Side];

  constructor(seed: number, link: LinkChange, first: SideOptions, second: SideOptions) {
    this.random = seededRandom(seed);
    const settings = linkSchema.parse({ queue: 1_000_000, ...link });
    this.sides = [
      new Side(this, '10.0.0.1', first, settings),
      new Side(this, '10.0.0.2', second, settings),
    ];
  }

  /** Always on the same ports. The first of `options` is for the first side. */
  open(opener: number, options: Omit<ModelOptions, 'address' | 'port' | 'peer'>[]) {
    for (const [index, side] of this.sides.entries()) {
      const peer = { address: this.sides[1 - index]!.address, port: 5001 - index };
      const own = { ...options[index]!, address: side.address, port: 5000 + index, peer };
      side.audit = side.ourSyn = side.theirSyn = undefined;
      side.tcp = new ModelTcp(
        own,
        (segment) => side.outbox.push(segment),
        () => this.nowMs,
      );
    }
    this.sides[opener]!.tcp.connect();
    return this.sides.map(({ tcp }) => tcp) as [ModelTcp, ModelTcp];
  }

  /** Gives whether `isDone` came true in time. */
  runUntil(isDone: () => boolean, limitMs: number) {
    const untilMs = this.nowMs + limitMs;
    for (let rounds = 0; !isDone(); rounds++) {
      if (rounds > 10_000) throw new Error(`dom0 spins at ${this.nowMs} ms`);
      const nextMs = this.step();
      if (nextMs <= this.nowMs) continue;
      rounds = 0;
      this.nowMs = Math.min(nextMs, untilMs);
      if (nextMs > untilMs) return isDone();
    }
    return true;
  }

  runFor(durationMs: number) {
    this.runUntil(() => false, durationMs);
  }

  /** Gives when there is next something to do. */
  private step() {
    const { nowMs } = this;
    for (const [index, { port, tcp, link, outbox, options }] of this.sides.entries()) {
      const onCore = Math.floor(nowMs / SLICE_MS) % 3 === index;
      if (options.isCrowded) port.setGates(onCore, !onCore, nowMs);
      if (tcp.deadlineMs <= nowMs) tcp.onTimer();
      for (const segment of outbox.splice(0)) port.fromGuest(encode(this.pool, segment), nowMs);
      port.advance(nowMs);
      link.advance(nowMs);
    }
    for (const packet of this.arrivals.splice(0)) {
      const side = this.sides.find(({ port }) => port.address === packet.destination)!;
      side.watch(packet, 'received');
      side.port.fromWire(packet, nowMs);
    }
    const deadlines = this.sides.flatMap(({ port, tcp, link, outbox, options }) => [
      outbox.length > 0 ? nowMs : tcp.deadlineMs,
      link.deadlineMs,
      port.served ? port.offload.nextDeadlineMs : Number.POSITIVE_INFINITY,
      options.isCrowded ? (Math.floor(nowMs / SLICE_MS) + 1) * SLICE_MS : Number.POSITIVE_INFINITY,
    ]);
    return Math.min(...deadlines);
  }
}
