import { randomUUID } from 'node:crypto';
import { chmodSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { addressBook, hostsFileText } from '../../agents/addresses.ts';
import { CongestionDefaults } from '../../agents/guest/congestion-default.ts';
import type { EmulatedGuest } from '../../agents/host/emulated-guest.ts';
import { EmulatedHost } from '../../agents/host/emulated-host.ts';
import { KeptFolders } from '../../agents/host/kept-folders.ts';
import type { HostRecorder, RunContext } from '../../agents/host/run-context.ts';
import { VfloodChannels } from '../../agents/host/vflood-channels.ts';
import { openCgroupHome } from '../../agents/linux/cgroup/cgroup-home.ts';
import { CgroupTree, sweepCgroups } from '../../agents/linux/cgroup/cgroup-tree.ts';
import { describeMachine, watchMachineCpu } from '../../agents/linux/machine.ts';
import { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import { createScratch, sweepScratch } from '../../agents/linux/scratch.ts';
import { playTimeline } from '../../agents/run/timeline.ts';
import { startPrivateRedis } from '../../embedded/private-redis.ts';
import type { AgentJob, Capabilities } from '../../protocol/messages.ts';
import { RedisKeys } from '../../protocol/redis-keys.ts';
import { nothingMeasured } from '../../protocol/result/result.ts';
import { guestsUsing } from '../../protocol/spec/settings.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { usesVflood } from '../../protocol/spec/uses-offload.ts';
import { monotonicMs } from '../../util/clock.ts';
import { allOrFirstError } from '../../util/promises.ts';
import type { Teardown } from '../../util/teardown.ts';
import { MACHINE, SERVER, VM } from './exec-spec.ts';

/** Time for dom0 to hear of the start, and of any event that comes with it. */
const BEGIN_LEAD_MS = 5;
const UNDERLAY = { address: '127.0.0.1', port: 4789, mtu: 65_536 };

async function probeFully(): Promise<Capabilities> {
  return (await import('../../agents/capabilities.ts')).requireCapabilities();
}

/** Probing takes a second, so it is done only for what cannot do without. */
function capabilitiesFor(spec: RunSpec): Capabilities | Promise<Capabilities> {
  const growsPerAck = spec.hosts[SERVER]?.guests[VM]?.tcpOptions?.windowGrowth === 'per-ack';
  if (spec.link.backend === 'netem' || growsPerAck || guestsUsing(spec, usesVflood).size > 0)
    return probeFully();
  return { ...describeMachine(), netem: false, bpf: false, workloads: [] };
}

async function openChannels(
  dir: string,
  { job, teardown, fail }: RunContext,
): Promise<VfloodChannels> {
  const { connectRedis } = await import('../../util/redis-client.ts');
  const url = await startPrivateRedis(dir, teardown, { error: fail });
  const [publisher, subscriber] = [connectRedis(url), connectRedis(url)];
  for (const redis of [publisher, subscriber]) teardown.add(() => redis.disconnect());
  return new VfloodChannels(url, publisher, subscriber, new RedisKeys(), job.attemptId);
}

/** An agent's hosts, built in this process: with no queue to start, they are up in a moment. */
export class LoneVm {
  readonly measured = nothingMeasured();
  private readonly failure = new AbortController();
  private readonly over = new AbortController();
  private hosts: EmulatedHost[] = [];
  private run: RunContext | undefined;
  private beganAtMs = 0;
  private timeline: Promise<void> | undefined;
  private machineBusy: () => number = (): number => 0;

  constructor(
    private readonly job: Pick<AgentJob, 'spec' | 'attachments'>,
    private readonly teardown: Teardown,
  ) {}

  /** Fires if the emulation breaks down. */
  get signal(): AbortSignal {
    return this.failure.signal;
  }

  get hostsFile(): string {
    return join(this.run?.scratchDir ?? '', 'hosts');
  }

  guest(name: string): EmulatedGuest {
    return this.hosts
      .flatMap(({ guests }) => guests)
      .find((each) => each.name === name) as EmulatedGuest;
  }

  async bringUp(): Promise<void> {
    const { spec } = this.job;
    try {
      const run = await this.createContext();
      this.run = run;
      // Some programs look up the machine's own name.
      writeFileSync(
        this.hostsFile,
        `${hostsFileText(spec)}${addressBook(spec).get(VM)} ${hostname()}\n`,
      );
      chmodSync(this.hostsFile, 0o644);
      this.hosts = Object.entries(spec.hosts).map(
        ([name, host]) => new EmulatedHost(run, name, host),
      );
      await allOrFirstError(this.hosts.map((host) => host.bringUp()));
    } catch (error) {
      // Its words say what the machine lacks, if anything, and how to mend that.
      await probeFully();
      throw error;
    }
  }

  /** Resolves once the stalls have begun. */
  async begin(): Promise<void> {
    this.beganAtMs = monotonicMs();
    this.machineBusy = watchMachineCpu();
    for (const host of this.hosts) host.begin(this.beganAtMs);
    const run = this.run as RunContext;
    this.timeline = playTimeline(run, this.hosts, this.beganAtMs, this.over.signal).catch(
      (error: Error) => run.fail(error.message),
    );
    await sleep(BEGIN_LEAD_MS);
  }

  /** Ends the stalls, and fills in `measured`. */
  async finish(): Promise<void> {
    this.over.abort();
    await this.timeline;
    await Promise.all(this.hosts.map((host) => host.finish(this.machineBusy())));
  }

  private async createContext(): Promise<RunContext> {
    const { teardown } = this;
    const { spec } = this.job;
    const home = await openCgroupHome();
    teardown.add(home.close);
    // This also removes what a killed `exec` has left, and undoes moves of cgroups.
    teardown.add(() => Promise.all([sweepCgroups(home.layout), sweepScratch(tmpdir())]));
    const scratch = createScratch(tmpdir());
    teardown.add(scratch.remove);
    const cgroups = new CgroupTree(home.layout);
    teardown.add(() => cgroups.remove());
    // In the machine's own network, VXLAN's port would be open to the outside.
    const underlay = NetworkNamespace.create();
    teardown.add(() => underlay.close());
    await underlay.batch('ip', ['link set lo up']);
    const place = { id: MACHINE, machineId: MACHINE, underlay: UNDERLAY };
    const placement = Object.fromEntries(Object.keys(spec.hosts).map((name) => [name, place]));
    const ids = { experimentId: 'exec', runId: 'exec', attemptId: randomUUID(), point: 0 };
    let channels: Promise<VfloodChannels> | undefined;
    const run: RunContext = {
      job: { ...this.job, ...ids, seed: spec.seed, placement },
      agentName: hostname(),
      capabilities: await capabilitiesFor(spec),
      channels(): Promise<VfloodChannels> {
        channels ??= openChannels(scratch.path, run);
        return channels;
      },
      ...{ cgroups, underlay, teardown, isUnconfined: true, images: undefined, clockOffsetMs: 0 },
      congestionDefaults: new CongestionDefaults(teardown),
      scratchDir: scratch.path,
      keptFolders: new KeptFolders(scratch.path),
      recorder: this.createRecorder(),
      signal: this.signal,
      fail: (message: string): void => this.failure.abort(new Error(message)),
    };
    return run;
  }

  private createRecorder(): HostRecorder {
    const { hosts, incidents } = this.measured;
    return {
      host: (name, evidence): void => void Object.assign(hosts, { [name]: evidence }),
      incident: (kind, _source, text, { missed } = {}): void =>
        void incidents.push({ atSec: (monotonicMs() - this.beganAtMs) / 1000, kind, text, missed }),
      sample: (): void => {},
      artifact: (): Promise<void> => Promise.resolve(),
    };
  }
}
