import { Hypervisor } from '../../agents/dom0/hypervisor.ts';
import type { Observer } from '../../agents/dom0/machine.ts';
import { sealHeaders } from '../../agents/dom0/packet/checksum.ts';
import * as layout from '../../agents/dom0/packet/packet.ts';
import { addressToInt, type Packet } from '../../agents/dom0/packet/packet.ts';
import { PacketPool } from '../../agents/dom0/packet/pool.ts';
import { planHost } from '../../agents/dom0/plan.ts';
import { timedEventSchema } from '../../protocol/spec/events/table.ts';
import { resolveSpec } from '../../protocol/spec/resolve-spec.ts';

/** With 40 bytes of headers, a segment weighs 1250 bytes: 10 µs at 1 Gbit/s. */
export const SEGMENT_BYTES = 1210;
export const REMOTE = '10.77.2.1';

interface SegmentFields {
  from?: string;
  to?: string;
  /** Segments are numbered by their sequence numbers. */
  first?: number;
  segments?: number;
  seq?: number;
  ack?: number;
  flags?: number;
  payloadBytes?: number;
}

/** A TCP packet, or a super-packet, on port 1000 at both ends. */
export function tcpPacket(pool: PacketPool, fields: SegmentFields = {}) {
  const {
    from = '10.77.1.1',
    to = REMOTE,
    first = 0,
    segments = 1,
    ack = 0,
    flags = layout.ACK,
  } = fields;
  const { seq = first * SEGMENT_BYTES, payloadBytes = segments * SEGMENT_BYTES } = fields;
  const tcpStart = layout.IP_START + layout.MIN_IP_HEADER_BYTES;
  const length = tcpStart + layout.MIN_TCP_HEADER_BYTES + payloadBytes;
  const packet = pool.acquire(length);
  const { view } = packet;
  packet.bytes.fill(0, 0, tcpStart + layout.MIN_TCP_HEADER_BYTES);
  view.setUint8(layout.VNET_GSO_TYPE, segments > 1 ? 1 : 0);
  view.setUint16(layout.VNET_GSO_SIZE, SEGMENT_BYTES, true);
  view.setUint8(layout.IP_START, 0x45);
  view.setUint16(layout.IP_TOTAL_LENGTH, length - layout.IP_START);
  view.setUint8(layout.IP_PROTOCOL, layout.PROTOCOL_TCP);
  view.setInt32(layout.IP_SOURCE, addressToInt(from));
  view.setInt32(layout.IP_DESTINATION, addressToInt(to));
  view.setUint32(tcpStart, 1000 * 0x10001);
  view.setInt32(tcpStart + layout.TCP_SEQ, seq);
  view.setInt32(tcpStart + layout.TCP_ACK, ack);
  view.setUint8(tcpStart + layout.TCP_DATA_OFFSET, 0x50);
  view.setUint8(tcpStart + layout.TCP_FLAGS, flags);
  sealHeaders(packet, tcpStart, length);
  packet.parse(length);
  return packet;
}

export interface Sighting {
  segment: number;
  atMs: number;
}

export function sightingsOf(packet: Packet, atMs: number): Sighting[] {
  return Array.from({ length: packet.segments }, (_, index) => ({
    segment: packet.seq / SEGMENT_BYTES + index,
    atMs,
  }));
}

export interface Turn {
  name: string;
  startMs: number;
  endMs: number;
}

/** A guest's kernel and programs. Its programs use up `workMs` only while they are thawed. */
class VirtualGuest {
  queue: Packet[] = [];
  received: Sighting[] = [];
  frozen = false;
  workMs = 0;
  cpuMs = 0;
  seenCpuMs = 0;
  onReceive = (_packet: Packet) => {};
  address: string;

  constructor(address: string) {
    this.address = address;
  }

  ranMs() {
    const before = this.seenCpuMs;
    this.seenCpuMs = this.cpuMs;
    return this.cpuMs - before;
  }
}

/** One host, named `server`, driven as the packet loop drives it but under virtual time. */
export class VirtualHost {
  nowMs = 0;
  pool = new PacketPool();
  guests: Record<string, VirtualGuest> = {};
  wire: Sighting[] = [];
  turns: Turn[] = [];
  hypervisor: Hypervisor;

  constructor(host: object, more: object = {}, linkBackend: 'dom0' | 'netem' = 'dom0') {
    const spec = resolveSpec({
      link: { rate: 'unlimited' },
      hosts: { server: host, client: { guests: { remote: {} } } },
      workload: { kind: 'command', steps: [{ on: 'remote', run: ['true'] }] },
      ...more,
    });
    const observer: Observer = {
      packet: () => {},
      turnBegan: ({ name }, startMs) => this.turns.push({ name, startMs, endMs: Number.NaN }),
      turnEnded: ({ name }, endMs) =>
        Object.assign(this.turns.findLast((turn) => turn.name === name)!, { endMs }),
    };
    const guests = Object.keys(spec.hosts.server!.guests).map((name, index) =>
      this.addGuest(name, `10.77.1.${index + 1}`),
    );
    const uplink = {
      write: (packet: Packet) => this.wire.push(...sightingsOf(packet, this.nowMs)) > 0,
    };
    const { pool } = this;
    const { seed } = spec;
    this.hypervisor = new Hypervisor({
      plan: planHost(spec, 'server', spec.hosts.server!, spec.attachments),
      hostName: 'server',
      seed,
      linkBackend,
      pool,
      uplink,
      guests,
      observer,
    });
  }

  begin() {
    this.hypervisor.begin(this.nowMs);
    this.runFor(0);
    return this;
  }

  send(name: string, fields: SegmentFields = {}) {
    const guest = this.guests[name]!;
    guest.queue.push(tcpPacket(this.pool, { from: guest.address, ...fields }));
  }

  arrive(name: string, fields: SegmentFields = {}) {
    const packet = tcpPacket(this.pool, {
      from: REMOTE,
      to: this.guests[name]!.address,
      ...fields,
    });
    this.hypervisor.fromUplink(packet, this.nowMs);
  }

  apply(event: object) {
    this.hypervisor.apply(timedEventSchema.parse({ at: '0ms', ...event }), this.nowMs);
  }

  runFor(durationMs: number) {
    const untilMs = this.nowMs + durationMs;
    for (let rounds = 0; ; rounds++) {
      if (rounds > 10_000) throw new Error(`dom0 spins at ${this.nowMs} ms`);
      this.turnOnce();
      const nextMs =
        this.readable().length > 0 ? this.nowMs : Math.max(this.nowMs, this.hypervisor.deadlineMs);
      if (nextMs > this.nowMs && this.nowMs === untilMs) return;
      if (nextMs > this.nowMs) rounds = 0;
      this.passTime(Math.min(nextMs, untilMs));
    }
  }

  /** Runs until `intoTurnMs` after the start of the VM's next turn, and gives that start. */
  runIntoTurn(name: string, intoTurnMs = 0) {
    const known = this.turns.length;
    const next = () => this.turns.slice(known).find((turn) => turn.name === name);
    while (!next()) this.runFor(Math.max(0, this.hypervisor.deadlineMs - this.nowMs) + 1e-9);
    this.runFor(intoTurnMs);
    return next()!.startMs;
  }

  /** The real machine does not let dom0 run. */
  stall(durationMs: number) {
    this.passTime(this.nowMs + durationMs);
  }

  shareOf(name: string, sinceMs = 0) {
    const own = this.turns.filter((turn) => turn.name === name && turn.startMs >= sinceMs);
    const heldMs = own.reduce(
      (sum, { startMs, endMs }) => sum + (Number.isNaN(endMs) ? this.nowMs : endMs) - startMs,
      0,
    );
    return heldMs / (this.nowMs - sinceMs);
  }

  counters(name: string) {
    return this.hypervisor.report().guests[name]!;
  }

  private addGuest(name: string, address: string) {
    const guest = new VirtualGuest(address);
    this.guests[name] = guest;
    const write = (packet: Packet) => {
      guest.received.push(...sightingsOf(packet, this.nowMs));
      guest.onReceive(packet);
      return true;
    };
    const programs = {
      setStalled: (frozen: boolean) => Object.assign(guest, { frozen }),
      areRunning: () => guest.workMs > 0,
      ranMs: () => guest.ranMs(),
    };
    return { name, address, device: { write }, programs, toChannel: () => {} };
  }

  private readable() {
    return this.hypervisor.guests.filter(
      ({ vm, port }) => port.acceptsPackets && this.guests[vm.name]!.queue[0],
    );
  }

  private turnOnce() {
    for (const { vm, port } of this.readable()) {
      const { queue } = this.guests[vm.name]!;
      while (port.acceptsPackets && queue[0])
        this.hypervisor.fromGuest(port, queue.shift()!, this.nowMs);
    }
    this.hypervisor.advance(this.nowMs);
  }

  private passTime(untilMs: number) {
    for (const guest of Object.values(this.guests)) {
      const ranMs = guest.frozen ? 0 : Math.min(guest.workMs, untilMs - this.nowMs);
      guest.workMs -= ranMs;
      guest.cpuMs += ranMs;
    }
    this.nowMs = untilMs;
  }
}
