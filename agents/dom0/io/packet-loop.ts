import { performance } from 'node:perf_hooks';
import { monotonicMs } from '../../../util/clock.ts';
import { sum } from '../../../util/statistics.ts';
import { Coalescer } from '../coalescer.ts';
import type { Dom0Command, Dom0Config } from '../control.ts';
import { EvidenceFiles } from '../evidence/evidence-files.ts';
import type { GuestPort } from '../guest-port.ts';
import { Hypervisor } from '../hypervisor.ts';
import type { GuestMachine } from '../machine.ts';
import { Outbox } from '../outbox.ts';
import { PacketPool } from '../packet/pool.ts';
import { TrafficMeter } from '../traffic-meter.ts';
import { CgroupPrograms } from './cgroup-programs.ts';
import { type ControlPipe, INPUT_FD, OUTPUT_FD } from './control-pipe.ts';
import { PollSet, READABLE, WRITABLE } from './poll-set.ts';
import { Priority } from './priority.ts';
import { TunDevice } from './tun-device.ts';

const INPUT_SLOT = 0;
const OUTPUT_SLOT = 1;
const UPLINK_SLOT = 2;
const FIRST_GUEST_SLOT = 3;
/** How long one device is read before the other devices and the timers have their turn. */
const BATCH_MS = 0.3;
/** Shorter than the 0.2 ms for which KVM keeps polling a virtual CPU that has halted. */
const NAP_MS = 0.15;
const APPROACH_MS = 3 * NAP_MS;
const HEARTBEAT_MS = 1000;

/**
 * A CPU that has idled for long can take half a millisecond to wake, so dom0 wakes early and naps
 * up to a boundary. Unlike a spin, that leaves the CPU to guests and other dom0s meanwhile.
 */
function longestWaitMs(untilBoundaryMs: number): number {
  return Math.max(NAP_MS, untilBoundaryMs - APPROACH_MS);
}

/** Work that can wait gives way to a boundary. A host that has none is spared the clock. */
function hasCome(boundaryMs: number): boolean {
  return boundaryMs !== Number.POSITIVE_INFINITY && performance.now() >= boundaryMs;
}

type RealGuest = GuestMachine & { tun: TunDevice; programs: CgroupPrograms };

interface GuestDevice {
  slot: number;
  tun: TunDevice;
  port: GuestPort;
  programs: CgroupPrograms;
}

/** Binds an emulated host to its TUN devices, its guests' cgroups, the clock and the agent. */
export class PacketLoop {
  private readonly host: Hypervisor;
  private readonly evidence: EvidenceFiles | null;
  private readonly uplink: TunDevice;
  private readonly coalescer: Coalescer | null;
  private readonly outboxes: Outbox[] = [];
  private readonly guests: GuestDevice[];
  private readonly polls: PollSet;
  private readonly priority: Priority;
  private meter: TrafficMeter | null = null;
  private beginMs = performance.now();
  private cpuAtBegin = process.cpuUsage();
  private heartbeatAtMs = performance.now() + HEARTBEAT_MS;
  private mustFinish = false;

  constructor(
    private readonly config: Dom0Config,
    private readonly control: ControlPipe,
  ) {
    const { spec } = config;
    const pool = new PacketPool(config.mtu);
    const open = (fd: number): TunDevice => new TunDevice(fd, spec.tcp === 'modern', pool);
    const isBoundaryDue = (): boolean => hasCome(this.host.boundaryMs);
    const outboxOf = (tun: TunDevice): Outbox => {
      const outbox = new Outbox(tun, pool, isBoundaryDue);
      this.outboxes.push(outbox);
      return outbox;
    };
    const guests = config.guests.map(({ name, address, tunFd, cgroup }): RealGuest => {
      const tun = open(tunFd);
      return {
        name,
        address,
        tun,
        device: outboxOf(tun),
        programs: new CgroupPrograms(cgroup, isBoundaryDue),
        toChannel: (message: string): void =>
          control.queue({ type: 'channel', guest: name, message }),
      };
    });
    this.uplink = open(config.uplinkFd);
    const outbound = outboxOf(this.uplink);
    // Joined segments would stay joined under `modern`, and netem would lose or delay them whole.
    const coalesces = spec.tcp !== 'modern' && config.linkBackend !== 'netem';
    this.coalescer = coalesces ? new Coalescer(outbound, pool) : null;
    const uplink = this.coalescer ?? outbound;
    this.evidence =
      spec.evidence.trace || spec.evidence.pcap ? new EvidenceFiles(config, pool) : null;
    this.host = new Hypervisor({ ...config, pool, uplink, guests, observer: this.evidence });
    this.guests = this.host.guests.map(({ port }, index): GuestDevice => {
      const { tun, programs } = guests[index] as RealGuest;
      return { slot: FIRST_GUEST_SLOT + index, tun, port, programs };
    });
    this.polls = new PollSet(FIRST_GUEST_SLOT + this.guests.length);
    this.polls.watch(INPUT_SLOT, INPUT_FD, READABLE);
    this.polls.watch(UPLINK_SLOT, this.uplink.fd, READABLE);
    this.priority = new Priority();
  }

  /** Returns when the agent says so or is gone, with no guest stalled. */
  run(): void {
    this.control.queue({ type: 'ready' });
    try {
      this.obey();
      while (!this.mustFinish && !this.control.hasEnded) this.turnOnce();
    } finally {
      this.host.end(performance.now());
    }
    if (this.mustFinish) this.report();
  }

  private turnOnce(): void {
    const { host, polls, control } = this;
    this.wait();
    if (polls.isReady(UPLINK_SLOT)) this.readUplink();
    for (const guest of this.guests) if (polls.isReady(guest.slot)) this.readGuest(guest);
    if (polls.isReady(INPUT_SLOT)) {
      control.receive();
      this.obey();
    }
    const nowMs = performance.now();
    host.advance(nowMs);
    this.coalescer?.flush();
    for (const outbox of this.outboxes) outbox.flush();
    for (const { programs } of this.guests)
      if (nowMs >= programs.deadlineMs) programs.enforceStall();
    if (this.meter !== null && nowMs >= this.meter.deadlineMs) {
      control.queue({ type: 'traffic', guests: this.meter.read(nowMs) });
    }
    if (nowMs >= this.heartbeatAtMs) {
      this.heartbeatAtMs = nowMs + HEARTBEAT_MS;
      control.queue({ type: 'alive' });
      if (host.boundaryMs - nowMs > APPROACH_MS) this.priority.showNotSpinning();
    }
  }

  private wait(): void {
    const { polls, control } = this;
    if (control.hasUnsent) control.flush();
    if (control.hasUnsent) polls.watch(OUTPUT_SLOT, OUTPUT_FD, WRITABLE);
    else polls.ignore(OUTPUT_SLOT);
    let deadlineMs = Math.min(
      this.host.deadlineMs,
      this.heartbeatAtMs,
      this.meter?.deadlineMs ?? Number.POSITIVE_INFINITY,
    );
    for (const { slot, tun, port, programs } of this.guests) {
      deadlineMs = Math.min(deadlineMs, programs.deadlineMs);
      if (port.acceptsPackets) polls.watch(slot, tun.fd, READABLE);
      else polls.ignore(slot);
    }
    const { boundaryMs } = this.host;
    // It may wake for a boundary, which must not queue behind other hosts' packets.
    this.priority.setUrgent(boundaryMs !== Number.POSITIVE_INFINITY);
    const nowMs = performance.now();
    polls.wait(Math.min(deadlineMs - nowMs, longestWaitMs(boundaryMs - nowMs)));
    this.priority.setUrgent(hasCome(boundaryMs - APPROACH_MS));
  }

  /** Each packet has its own time, or all that a batch of ACKs lets out would meet the link at once. */
  private readUplink(): void {
    const untilMs = this.batchEndMs();
    for (let packet = this.uplink.read(); packet !== null; packet = this.uplink.read()) {
      const nowMs = performance.now();
      this.host.fromUplink(packet, nowMs);
      if (nowMs >= untilMs) return;
    }
  }

  private readGuest({ tun, port }: GuestDevice): void {
    // While dom0 is away, read a whole TX ring, or packets would be left when the slice ends.
    const untilMs = port.served ? this.batchEndMs() : Number.POSITIVE_INFINITY;
    for (let read = 0; port.acceptsPackets && read < this.host.txRingSegments; read++) {
      const packet = tun.read();
      if (packet === null) return;
      const nowMs = performance.now();
      this.host.fromGuest(port, packet, nowMs);
      if (nowMs >= untilMs) return;
    }
  }

  private batchEndMs(): number {
    return Math.min(this.host.boundaryMs, performance.now() + BATCH_MS);
  }

  private obey(): void {
    for (let line = this.control.nextLine(); line !== undefined; line = this.control.nextLine()) {
      const command: Dom0Command = JSON.parse(line);
      const nowMs = performance.now();
      if (command.type === 'begin') this.begin(command.atMs);
      else if (command.type === 'event') this.host.apply(command.event, nowMs);
      else if (command.type === 'channel')
        this.host.fromChannel(command.guest, command.message, nowMs);
      else this.mustFinish = true;
    }
  }

  private begin(atUnixMs: number): void {
    for (const { programs } of this.guests) programs.prepare();
    const nowMs = performance.now();
    const toUnixMs = monotonicMs() - performance.now() + this.config.clockOffsetMs;
    this.beginMs = nowMs;
    this.cpuAtBegin = process.cpuUsage();
    this.meter = new TrafficMeter(this.host.guests, nowMs);
    this.evidence?.begin(this.host.vms, atUnixMs - toUnixMs, toUnixMs);
    this.host.begin(nowMs, atUnixMs - toUnixMs);
  }

  private report(): void {
    const nowMs = performance.now();
    const { user, system } = process.cpuUsage(this.cpuAtBegin);
    this.priority.end();
    this.control.queue({ type: 'reporting' });
    this.control.flush();
    const { health, counters, guests } = this.host.report();
    const refused = [this.coalescer, ...this.outboxes].map((each) => each?.refusedSegments ?? 0);
    const unintendedDrops = health.unintendedDrops + sum(refused);
    const report = {
      health: {
        ...health,
        unintendedDrops,
        elapsedMs: nowMs - this.beginMs,
        cpuMs: (user + system) / 1000,
      },
      counters: { ...counters, ...this.evidence?.finish(nowMs) },
      guests,
    };
    this.control.queue({ type: 'report', report });
    this.control.waitUntilSent();
  }
}
