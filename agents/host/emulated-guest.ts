import { chmodSync, chownSync, closeSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Counters, GuestEvidence } from '../../protocol/result/evidence.ts';
import type { Guest } from '../../protocol/spec/guest.ts';
import type { Host } from '../../protocol/spec/host.ts';
import { tcpOf } from '../../protocol/spec/settings.ts';
import { toBytes } from '../../protocol/spec/units.ts';
import type { GuestProgram, ProgramOptions, WorkloadGuest } from '../../workloads/workload.ts';
import { GUEST_NETWORK } from '../addresses.ts';
import { ImageRoot } from '../image/image-root.ts';
import { GuestCgroup } from '../linux/cgroup/guest-cgroup.ts';
import { NetworkNamespace } from '../linux/network-namespace.ts';
import { isListening, readTcpCounters, readTransmitDrops } from '../linux/proc-net.ts';
import { startProgram } from '../linux/program.ts';
import { type GuestFiles, NOBODY, sandboxed } from '../linux/sandbox.ts';
import { tcpRouteArguments, tcpSysctls } from '../linux/tcp-profile.ts';
import { createTun, TUN_QUEUE_PACKETS } from '../linux/tun.ts';
import { RunFailure } from '../run-failure.ts';
import { cpuCapOf } from './cpu-cap.ts';
import type { GuestModuleProcess } from './guest-module-process.ts';
import type { RunContext } from './run-context.ts';

const DEVICE = 'eth0';

/** A VM's stand-in: a network namespace with one TUN device, a cgroup, and a sandbox. */
export class EmulatedGuest implements WorkloadGuest {
  readonly namespace: NetworkNamespace;
  readonly cgroup: GuestCgroup;
  readonly tunFd: number;
  /** The only route, as arguments of `ip route`. */
  readonly route: string[];
  module: GuestModuleProcess | undefined;
  private readonly files: GuestFiles;
  private imageRoot: ImageRoot | undefined;
  private cpuBeforeMs = 0;

  constructor(
    private readonly run: RunContext,
    host: Host,
    readonly name: string,
    readonly settings: Guest,
    readonly address: string,
  ) {
    const { spec } = run.job;
    const tcp = tcpOf(spec, settings);
    this.route = [GUEST_NETWORK, 'dev', DEVICE, ...tcpRouteArguments(tcp)];

    this.namespace = NetworkNamespace.create();
    run.teardown.add(() => this.namespace.close());
    this.namespace.setSysctls({
      ...tcpSysctls(spec.tcp, tcp),
      'ipv6/conf/default/disable_ipv6': 1,
      // Programs run as nobody, and should still serve on port 80 and ping.
      'ipv4/ip_unprivileged_port_start': 0,
      'ipv4/ping_group_range': `0 ${NOBODY}`,
    });
    this.tunFd = this.namespace.enter(() => createTun(DEVICE, tcp.segmentationOffload));
    run.teardown.add(() => closeSync(this.tunFd));

    const memoryBytes = settings.memory === undefined ? undefined : toBytes(settings.memory);
    this.cgroup = new GuestCgroup(run.cgroups, name, {
      cpu: cpuCapOf(host, settings),
      memoryBytes,
    });

    const dir = join(run.scratchDir, `guest-${name}`);
    this.files = {
      workDir: join(dir, 'work'),
      tmpDir: join(dir, 'tmp'),
      hostsFile: join(run.scratchDir, 'hosts'),
    };
    for (const writableDir of [this.files.workDir, this.files.tmpDir]) {
      mkdirSync(writableDir, { recursive: true });
      chmodSync(writableDir, 0o1777);
      chownSync(writableDir, NOBODY, NOBODY);
    }
  }

  get workDir(): string {
    return this.files.workDir;
  }

  async bringUp(mtu: number): Promise<void> {
    const { segmentationOffload } = tcpOf(this.run.job.spec, this.settings);
    // Without this, TCP would still build 64 KB super-packets for the device layer to split.
    const segmentation = segmentationOffload ? '' : 'gso_max_segs 1';
    // The machine's default queueing discipline might pace or drop.
    await this.namespace.batch('tc', [`qdisc replace dev ${DEVICE} root noqueue`]);
    await this.namespace.batch('ip', [
      'link set lo up',
      `link set ${DEVICE} mtu ${mtu} txqueuelen ${TUN_QUEUE_PACKETS} ${segmentation} up`,
      `address add ${this.address}/32 dev ${DEVICE}`,
      `route add ${this.route.join(' ')}`,
    ]);
    if (this.settings.image) await this.prepareImage(this.settings.image);
  }

  spawn(argv: string[], options: ProgramOptions = {}): GuestProgram {
    this.run.signal.throwIfAborted();
    const confined =
      this.imageRoot?.sandboxed(this.name, argv, options.env) ??
      sandboxed(this.name, this.files, argv, options);
    return this.namespace.enter(() => startProgram(this.cgroup.wrap(confined)));
  }

  isListening(port: number): boolean {
    this.run.signal.throwIfAborted();
    return isListening(this.namespace, port);
  }

  begin(): void {
    this.cgroup.applyCpuCap();
    this.cpuBeforeMs = this.cgroup.cpuMs();
  }

  /** Packets lost because dom0 left them in the TUN device's queue until it overflowed. */
  deviceDrops(): number {
    return readTransmitDrops(this.namespace, DEVICE);
  }

  evidence(dom0Counters: Counters): GuestEvidence {
    return {
      guestModule: this.module?.half ?? null,
      counters: {
        ...dom0Counters,
        ...readTcpCounters(this.namespace),
        cpuThrottledPeriods: this.cgroup.throttledPeriods(),
        outOfMemoryKills: this.cgroup.outOfMemoryKills(),
      },
      cpuMs: this.cgroup.cpuMs() - this.cpuBeforeMs,
    };
  }

  private async prepareImage(name: string): Promise<void> {
    const { images, agentName, teardown, signal } = this.run;
    try {
      if (!images) throw new Error('it was started without --docker');
      const image = await images.unpack(name, signal);
      teardown.add(image.release);
      const root = await ImageRoot.create(image, this.files);
      teardown.add(() => root.close());
      this.imageRoot = root;
    } catch (error) {
      const { cause, message } = RunFailure.from('testbed', error);
      throw new RunFailure(
        cause,
        `agent ${agentName} cannot give guest ${this.name} the image ${name}: ${message}`,
      );
    }
  }
}
