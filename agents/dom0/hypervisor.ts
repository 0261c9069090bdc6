import type { Counters, Dom0Health } from '../../protocol/result/evidence.ts';
import { act, targetOf } from '../../protocol/spec/events/actions.ts';
import type { TimedEvent } from '../../protocol/spec/events/table.ts';
import { deriveSeed, seededRandom } from '../../util/random.ts';
import { isGroupAddress } from '../addresses.ts';
import { buildVms } from './cpu/build-cores.ts';
import { HostSchedule, type ScheduleHost } from './cpu/host-schedule.ts';
import { POLICIES } from './cpu/policies.ts';
import { ScheduledGuest } from './cpu/scheduled-guest.ts';
import type { Vm } from './cpu/scheduler.ts';
import { DOM0_ACTIONS } from './event-actions.ts';
import { GuestPort, type PortHost } from './guest-port.ts';
import { DuplexLink, type LinkHost } from './link/duplex-link.ts';
import type { Device, GuestMachine, Observer } from './machine.ts';
import { NetworkMap } from './network-map.ts';
import type { Packet } from './packet/packet.ts';
import type { PacketPool } from './packet/pool.ts';
import { PacketQueue } from './packet/queue.ts';
import { unwrap } from './packet/tunnel.ts';
import type { HostPlan } from './plan.ts';

export interface HostOptions {
  plan: HostPlan;
  hostName: string;
  seed: number;
  linkBackend: 'netem' | 'dom0';
  pool: PacketPool;
  uplink: Device;
  guests: GuestMachine[];
  observer: Observer | null;
}

export interface HostReport {
  health: Omit<Dom0Health, 'elapsedMs' | 'cpuMs'>;
  counters: Counters;
  guests: Record<string, Counters>;
}

/**
 * All of dom0's logic. It does no I/O of its own and reads no clock: give it packets and the time,
 * call `advance` after each batch and at `deadlineMs`, and it moves packets and stalls guests
 * through what it was built with.
 */
export class Hypervisor implements PortHost, ScheduleHost, LinkHost {
  readonly pool: PacketPool;
  readonly observer: Observer | null;
  readonly txRingSegments: number;
  readonly rxRingSegments: number;
  /** In the order of the options' guests. */
  readonly guests: readonly ScheduledGuest[];
  private readonly isVirtualized: boolean;
  private readonly portOfAddress = new Map<number, GuestPort>();
  private readonly network: NetworkMap;
  private readonly schedule: HostSchedule;
  private readonly uplink: DuplexLink;
  /** Packets between this host's guests. They wait here, so no pipeline runs inside another. */
  private readonly local = new PacketQueue();
  private strayDrops = 0;
  private hasBegun = false;
  /** When a schedule that waits for the workload's time zero starts. */
  private startMs = Number.POSITIVE_INFINITY;

  constructor(private readonly options: HostOptions) {
    const { plan, hostName } = options;
    const { host } = plan;
    this.pool = options.pool;
    this.observer = options.observer;
    this.txRingSegments = host.txRing;
    this.rxRingSegments = host.rxRing;
    this.isVirtualized = plan.features.includes('dom0');
    const seed = deriveSeed(options.seed, hostName);
    const random = seededRandom(deriveSeed(seed, 'schedule'));
    const vms = buildVms(plan, random);
    this.guests = options.guests.map((machine): ScheduledGuest => {
      const offload = plan.offloads[machine.name];
      const vm = vms.find(({ name }): boolean => name === machine.name);
      if (offload === undefined || vm === undefined)
        throw new Error(`"${hostName}" has no guest "${machine.name}"`);
      const port = new GuestPort(machine, offload, this);
      if (plan.cutOffGuests.includes(machine.name)) port.offload.cutChannel();
      this.portOfAddress.set(port.address, port);
      return new ScheduledGuest(vm, port, machine.programs);
    });
    this.schedule = new HostSchedule(plan, vms, this.guests, random, this);
    this.network = new NetworkMap(plan.network, hostName);
    const wireIsNetem = options.linkBackend === 'netem';
    const peerDom0s = [...this.network.peerDom0s.values()];
    this.uplink = new DuplexLink(
      { link: plan.link, wireIsNetem, peerDom0s, seed, device: options.uplink },
      this,
    );
    for (const path of plan.paths) this.uplink.paths.change(this.network.sendersIn(path), path);
  }

  get vms(): readonly Vm[] {
    return this.schedule.vms;
  }

  get boundaryMs(): number {
    return this.schedule.boundaryMs;
  }

  get deadlineMs(): number {
    let deadlineMs = Math.min(this.schedule.deadlineMs, this.uplink.deadlineMs, this.startMs);
    for (const { port } of this.guests)
      if (port.served) deadlineMs = Math.min(deadlineMs, port.offload.nextDeadlineMs);
    return deadlineMs;
  }

  /** Until this call no guest waits for a turn. It comes shortly before the workload's time zero. */
  begin(nowMs: number, zeroMs: number = nowMs): void {
    for (const { port } of this.guests) {
      port.offload.greetGuest();
      port.advance(nowMs);
    }
    if (POLICIES[this.options.plan.host.scheduler]?.followsWorkloadClock) this.startMs = zeroMs;
    else this.start(nowMs);
  }

  /** Ends every stall for good. */
  end(nowMs: number): void {
    this.hasBegun = false;
    this.startMs = Number.POSITIVE_INFINITY;
    this.schedule.stop(nowMs);
  }

  fromGuest(port: GuestPort, packet: Packet, nowMs: number): void {
    port.fromGuest(packet, nowMs);
    this.deliverLocally(nowMs);
  }

  fromUplink(packet: Packet, nowMs: number): void {
    if (packet.destination === this.network.ownDom0) unwrap(packet);
    const { kind, destination } = packet;
    if (
      kind !== 'malformed' &&
      (this.portOfAddress.has(destination) || isGroupAddress(destination))
    )
      this.uplink.receive(packet, nowMs);
    else {
      this.strayDrops++;
      this.pool.release(packet);
    }
  }

  fromChannel(guestName: string, message: string, nowMs: number): void {
    this.guestNamed(guestName)?.port.fromChannel(message, nowMs);
  }

  advance(nowMs: number): void {
    if (nowMs >= this.startMs) this.start(this.startMs);
    this.uplink.advance(nowMs);
    for (const { port } of this.guests) port.advance(nowMs);
    this.deliverLocally(nowMs);
    this.schedule.advance(nowMs);
  }

  /** Every dom0 hears of every event, since a path has two ends. */
  apply(event: TimedEvent, nowMs: number): void {
    const [noun, name] = targetOf(event);
    const guest = noun === 'guest' ? this.guestNamed(name) : undefined;
    const { schedule, network, uplink, vms, isVirtualized } = this;
    const host = noun === 'host' && name === this.options.hostName ? { vms, uplink } : undefined;
    const { paths } = uplink;
    act(DOM0_ACTIONS, event, { guest, host, schedule, network, paths, isVirtualized, nowMs });
    if (this.hasBegun) this.schedule.run(nowMs);
  }

  report(): HostReport {
    let packets = 0;
    let unintendedDrops = this.uplink.refusedWrites;
    const guests: HostReport['guests'] = {};
    for (const { vm, port, turns, onCoreMs, freezes, endedStallsMs, longestStallMs } of this
      .guests) {
      packets += port.tally.txSegments + port.tally.rxSegments;
      unintendedDrops += port.tally.refusedWrites;
      guests[vm.name] = {
        ...{ turns, onCoreMs: Math.round(onCoreMs), freezes },
        ...{ stalledMs: Math.round(endedStallsMs), longestStallMs: Math.round(longestStallMs) },
        ...port.counters(),
      };
    }
    const sliceLatenessMs = this.schedule.sliceLateness.summary();
    return {
      health: {
        sliceLatenessMs,
        linkLatenessMs: this.uplink.lateness.summary(),
        packets,
        unintendedDrops,
      },
      counters: { ...this.uplink.counters(), strayDrops: this.strayDrops },
      guests,
    };
  }

  toWire(packet: Packet, nowMs: number): void {
    this.observer?.packet('wire-out', packet, nowMs);
    const { source, destination } = packet;
    if (this.portOfAddress.has(destination)) this.local.push(packet);
    else if (this.network.guestAddresses.has(destination)) this.uplink.send(packet, nowMs);
    else if (isGroupAddress(destination)) {
      this.local.push(this.pool.clone(packet));
      this.uplink.send(packet, nowMs);
    } else {
      (this.portOfAddress.get(source) as GuestPort).tally.unknownAddressDrops += packet.segments;
      this.observer?.packet('dropped-out', packet, nowMs);
      this.pool.release(packet);
    }
  }

  fromWire(packet: Packet, nowMs: number): void {
    this.observer?.packet('wire-in', packet, nowMs);
    const addressee = this.portOfAddress.get(packet.destination);
    if (addressee !== undefined) {
      addressee.fromWire(packet, nowMs);
      return;
    }
    // Like a switch that does not snoop on IGMP, dom0 leaves each guest to pick out its groups.
    for (const { port } of this.guests)
      if (port.address !== packet.source) port.fromWire(this.pool.clone(packet), nowMs);
    this.pool.release(packet);
  }

  deliverLocally(nowMs: number): void {
    for (let packet = this.local.shift(); packet !== null; packet = this.local.shift())
      this.fromWire(packet, nowMs);
  }

  private start(atMs: number): void {
    this.hasBegun = true;
    this.startMs = Number.POSITIVE_INFINITY;
    this.schedule.run(atMs);
  }

  private guestNamed(name: string): ScheduledGuest | undefined {
    return this.guests.find(({ vm }): boolean => vm.name === name);
  }
}
