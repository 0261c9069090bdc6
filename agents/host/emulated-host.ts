import { mkdirSync, readdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { act } from '../../protocol/spec/events/actions.ts';
import type { TimedEvent } from '../../protocol/spec/events/table.ts';
import type { Host } from '../../protocol/spec/host.ts';
import { guestsUsing, linkOf, tcpOf } from '../../protocol/spec/settings.ts';
import { usesVflood } from '../../protocol/spec/uses-offload.ts';
import { piecesOf } from '../../util/file-pieces.ts';
import { builtFile } from '../../util/installation.ts';
import { abortable, allOrFirstError, deferred } from '../../util/promises.ts';
import { deriveSeed } from '../../util/random.ts';
import { Watchdog } from '../../util/watchdog.ts';
import { hostAddresses } from '../addresses.ts';
import type { Dom0Command, Dom0Config, Dom0Notice, Dom0Report } from '../dom0/control.ts';
import { planHost } from '../dom0/plan.ts';
import { FIRST_INHERITED_FD, LineProcess } from '../linux/line-process.ts';
import { EmulatedGuest } from './emulated-guest.ts';
import { HOST_ACTIONS } from './event-actions.ts';
import { startGuestModule, withFeasibleControl } from './guest-module-process.ts';
import type { RunContext } from './run-context.ts';
import { guestMtuOf, Uplink } from './uplink.ts';
import type { VfloodChannels } from './vflood-channels.ts';

const STOP_GRACE_MS = 1000;
const PROFILE_INTERVAL_US = 500;
const LONGEST_SILENCE_SEC = 5;

function chooseLinkBackend({ job, capabilities, agentName }: RunContext): 'netem' | 'dom0' {
  const wanted = job.spec.link.backend;
  if (wanted === 'netem' && !capabilities.netem) {
    throw new Error(`link.backend is netem, but the kernel of agent ${agentName} has no netem`);
  }
  return wanted !== 'dom0' && capabilities.netem ? 'netem' : 'dom0';
}

/** One host of a run: its guests, its uplink, and the dom0 process between them. */
export class EmulatedHost {
  readonly guests: EmulatedGuest[];
  private readonly uplink: Uplink;
  private readonly linkBackend: 'netem' | 'dom0';
  private readonly evidenceDir: string;
  private readonly ready = deferred();
  private readonly report = deferred<Dom0Report | undefined>();
  private readonly watchdog = new Watchdog((silentSec): void => {
    this.run.fail(`dom0 of host ${this.name} was stuck: it gave no sign for ${silentSec} s`);
    this.dom0?.kill();
  });
  private channels: VfloodChannels | undefined;
  private dom0: LineProcess<Dom0Config | Dom0Command, Dom0Notice> | undefined;

  constructor(
    private readonly run: RunContext,
    readonly name: string,
    private readonly settings: Host,
  ) {
    this.linkBackend = chooseLinkBackend(run);
    this.evidenceDir = join(run.scratchDir, `evidence-${name}`);
    mkdirSync(this.evidenceDir);
    this.uplink = new Uplink(run, name);
    const addresses = hostAddresses(run.job.spec, name).guests;
    this.guests = Object.entries(settings.guests).map(
      ([guestName, guest]) =>
        new EmulatedGuest(run, [name, settings], guestName, guest, addresses.get(guestName) ?? ''),
    );
  }

  async bringUp(): Promise<void> {
    const mtu = guestMtuOf(this.run.job);
    // dom0 takes the longest to start, so the devices come up meanwhile.
    this.startDom0();
    await allOrFirstError([this.uplink.bringUp(), ...this.guests.map((each) => each.bringUp(mtu))]);
    this.configureDom0(mtu);
    const withModule = this.guests.filter((guest) => this.needsGuestModule(guest));
    await allOrFirstError(withModule.map((guest) => this.connectGuestModule(guest)));
    if (this.linkBackend === 'netem')
      await this.uplink.shapeWithNetem(linkOf(this.run.job.spec, this.settings));
    await abortable(this.ready.promise, this.run.signal);
  }

  /** `atMs` is on the run's shared clock. */
  begin(atMs: number): void {
    for (const guest of this.guests) guest.begin();
    this.dom0?.send({ type: 'begin', atMs });
  }

  concerns(event: TimedEvent): boolean {
    return 'host' in event ? event.host === this.name : this.guestOf(event) !== undefined;
  }

  /** Gives the reason if the event cannot happen. */
  async apply(event: TimedEvent): Promise<string | undefined> {
    this.dom0?.send({ type: 'event', event });
    if (!this.concerns(event)) return undefined;
    const outcome = await act(HOST_ACTIONS, event, {
      guest: this.guestOf(event),
      uplink: this.uplink,
    });
    return typeof outcome === 'string' ? outcome : undefined;
  }

  /** Stops dom0 and records what it and the kernel counted. Records nothing if dom0 is dead. */
  async finish(machineBusy: number): Promise<void> {
    const { recorder, capabilities, agentName, job } = this.run;
    // Read first: once dom0 stops, whatever the guests still send piles up.
    const deviceDrops = [this.uplink, ...this.guests.map(({ network }) => network)].reduce(
      (sum, device) => sum + device.deviceDrops(),
      0,
    );
    this.dom0?.send({ type: 'finish' });
    const report = await this.report.promise;
    if (!report) return;
    // V8 writes the profile as the process exits.
    if (job.spec.evidence.profile) await this.dom0?.ended;
    if (this.linkBackend === 'netem') report.counters.netemDrops = await this.uplink.netemDrops();
    const { kernel, cpuModel, cgroups } = capabilities;
    recorder.host(this.name, {
      agent: agentName,
      kernel,
      cpuModel,
      cgroups,
      linkBackend: this.linkBackend,
      mtu: guestMtuOf(job),
      machineBusy,
      dom0: { ...report.health, unintendedDrops: report.health.unintendedDrops + deviceDrops },
      counters: report.counters,
      guests: Object.fromEntries(
        this.guests.map((guest) => [guest.name, guest.evidence(report.guests[guest.name] ?? {})]),
      ),
    });
    for (const name of readdirSync(this.evidenceDir)) {
      const kind = name.endsWith('.pcap')
        ? 'pcap'
        : name.endsWith('.cpuprofile')
          ? 'profile'
          : 'trace';
      await recorder.artifact(name, kind, piecesOf(await open(join(this.evidenceDir, name))));
    }
  }

  private guestOf(event: TimedEvent): EmulatedGuest | undefined {
    return this.guests.find(({ name, steps }) =>
      'step' in event ? steps.has(event.step) : name === Reflect.get(event, 'guest'),
    );
  }

  private needsGuestModule(guest: EmulatedGuest): boolean {
    const { spec } = this.run.job;
    if (tcpOf(spec, guest.settings).windowGrowth === 'per-ack') return true;
    return guestsUsing(spec, usesVflood).has(guest.name);
  }

  private async connectGuestModule(guest: EmulatedGuest): Promise<void> {
    const relayUp = (message: string): void =>
      this.dom0?.send({ type: 'channel', guest: guest.name, message });
    const channels = await this.run.channels();
    this.channels = channels;
    await abortable(channels.open(guest.name, relayUp), this.run.signal);
    guest.module = await startGuestModule(this.run, channels, this.settings, guest);
  }

  private startDom0(): void {
    const { job, teardown } = this.run;
    const profiling = [
      '--cpu-prof',
      `--cpu-prof-interval=${PROFILE_INTERVAL_US}`,
      `--cpu-prof-dir=${this.evidenceDir}`,
      `--cpu-prof-name=${this.name}.cpuprofile`,
    ];
    let hasReported = false;
    const dom0 = new LineProcess<Dom0Config | Dom0Command, Dom0Notice>(
      [
        process.execPath,
        // dom0 would wait for the collector's other threads, which are not real-time.
        '--no-parallel-scavenge',
        // Compiled at its first use, dom0's code would hold a run's first transfer up by 10 ms.
        '--no-lazy',
        '--no-lazy-feedback-allocation',
        '--always-sparkplug',
        ...(job.spec.evidence.profile ? profiling : []),
        builtFile('agents/dom0/main.js'),
      ],
      (notice): void => {
        hasReported ||= notice.type === 'report';
        this.handle(notice);
      },
      [this.uplink.tunFd, ...this.guests.map(({ network }) => network.tunFd)],
    );
    this.dom0 = dom0;
    teardown.add(() => dom0.stop(STOP_GRACE_MS));
    void dom0.ended.then((how): void => {
      this.watchdog.stop();
      if (!hasReported) this.run.fail(`dom0 of host ${this.name} ${how}`);
      this.report.resolve(undefined);
    });
  }

  private configureDom0(mtu: number): void {
    const { job, clockOffsetMs } = this.run;
    this.expectSign(false);
    this.dom0?.send({
      spec: job.spec,
      hostName: this.name,
      plan: planHost(withFeasibleControl(this.run), this.name, this.settings, job.attachments),
      seed: deriveSeed(job.seed, 'dom0', this.name),
      mtu,
      uplinkFd: FIRST_INHERITED_FD,
      linkBackend: this.linkBackend,
      guests: this.guests.map(({ name, address, cgroup }, index) => ({
        name,
        address,
        tunFd: FIRST_INHERITED_FD + 1 + index,
        cgroup: cgroup.files,
      })),
      clockOffsetMs,
      evidenceDir: this.evidenceDir,
    });
  }

  /** To start and to write its evidence may take long on a slow machine, so there work is a sign too. */
  private expectSign(isInLoop: boolean): void {
    const isWorking = (): boolean => this.dom0?.isWorking() ?? false;
    this.watchdog.expectWithin(LONGEST_SILENCE_SEC, isInLoop ? undefined : isWorking);
  }

  private handle(notice: Dom0Notice): void {
    this.expectSign(notice.type !== 'reporting' && notice.type !== 'report');
    if (notice.type === 'ready') this.ready.resolve();
    else if (notice.type === 'report') this.report.resolve(notice.report);
    else if (notice.type === 'channel') this.channels?.sendDown(notice.guest, notice.message);
    else if (notice.type === 'traffic')
      for (const guest of this.guests) this.noteTraffic(guest, notice.guests[guest.name] ?? {});
  }

  private noteTraffic({ name, network }: EmulatedGuest, values: Record<string, number>): void {
    this.run.recorder.sample(name, values);
    // It only feeds a note, so a kernel without socket diagnostics must not fail the run.
    network.watchBuffers(values.txMbps ?? 0).catch((): void => {});
  }
}
