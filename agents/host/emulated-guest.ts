import { chmodSync, chownSync, mkdirSync } from 'node:fs';
import type { Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { DEFAULT_LIMITS } from '../../protocol/limits.ts';
import type { Counters, GuestEvidence } from '../../protocol/result/evidence.ts';
import { textOf } from '../../protocol/spec/files/attachments.ts';
import type { Guest } from '../../protocol/spec/guest.ts';
import { type Host, schedulerOf } from '../../protocol/spec/host.ts';
import { isEverPaused, mayStall, tcpOf } from '../../protocol/spec/settings.ts';
import { toBytes } from '../../protocol/spec/units.ts';
import { workloadKindOf } from '../../protocol/spec/workloads/table.ts';
import { allOrFirstError } from '../../util/promises.ts';
import type {
  ProgramFamily,
  ProgramOptions,
  StepControl,
  WorkloadGuest,
} from '../../workloads/workload.ts';
import { addressBook } from '../addresses.ts';
import { ImageRoot } from '../image/image-root.ts';
import { GuestCgroup } from '../linux/cgroup/guest-cgroup.ts';
import { isListening } from '../linux/proc-net.ts';
import {
  OWNED_BY_NOBODY,
  type Owner,
  type StartedProgram,
  startProgram,
} from '../linux/program.ts';
import { startFamily } from '../linux/program-family.ts';
import { type GuestFiles, Sandbox } from '../linux/sandbox.ts';
import { RunFailure } from '../run-failure.ts';
import { cpuCapOf } from './cpu-cap.ts';
import { type DiskTrouble, DiskWatch } from './disk-watch.ts';
import type { GuestModuleProcess } from './guest-module-process.ts';
import { GuestNetwork } from './guest-network.ts';
import type { RunContext } from './run-context.ts';
import { unpackFolder } from './unpack-folder.ts';

/** A VM's stand-in: a network stack, a cgroup, and a sandbox that its programs share. */
export class EmulatedGuest implements WorkloadGuest {
  readonly network: GuestNetwork;
  readonly cgroup: GuestCgroup;
  readonly steps = new Map<string, StepControl>();
  module: GuestModuleProcess | undefined;
  /** The workload names it. Any other guest only answers pings, and is quicker to make. */
  private readonly runsPrograms: boolean;
  private readonly files: GuestFiles;
  /** The folders for a later run, by their keys. */
  private readonly foldersToKeep = new Map<string, string>();
  private imageRoot: ImageRoot | undefined;
  private sandbox: Sandbox | undefined;
  private diskWatch: DiskWatch | undefined;
  private cpuBeforeMs = 0;

  constructor(
    private readonly run: RunContext,
    [hostName, host]: [string, Host],
    readonly name: string,
    readonly settings: Guest,
    readonly address: string,
  ) {
    const { spec } = run.job;
    const named = workloadKindOf(spec.workload).guests(spec.workload);
    const runsPrograms = named.some(([, guest]) => guest === name);
    this.runsPrograms = runsPrograms;
    this.network = new GuestNetwork(run, [name, settings], address, runsPrograms);
    this.cgroup = new GuestCgroup(run.cgroups, name, {
      cpu: cpuCapOf(host, settings),
      memoryBytes: settings.memory === undefined ? undefined : toBytes(settings.memory),
      processes: settings.processes,
      runsPrograms,
      stalls:
        isEverPaused(spec, name) ||
        (schedulerOf(host).features.includes('rings') && mayStall(spec, hostName)),
    });
    // Added before the sandbox's end is, so that it comes after it.
    run.teardown.add(async (): Promise<void> => {
      for (const [key, path] of this.foldersToKeep) await run.keptFolders.keep(key, path);
    });
    // Added before dom0 is, so that it comes once nothing stalls the programs any more.
    run.teardown.add((): Promise<void> | undefined => {
      if (runsPrograms) this.cgroup.endAllStalls();
      return this.sandbox?.close();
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
    }
  }

  get workDir(): string {
    return this.files.workDir;
  }

  async bringUp(mtu: number): Promise<void> {
    const { network, cgroup } = this;
    await allOrFirstError([network.bringUp(mtu), this.startSandbox(), cgroup.prepare()]);
  }

  spawn(argv: string[], options: ProgramOptions = {}, launcher: string[] = []): StartedProgram {
    this.run.signal.throwIfAborted();
    const { sandbox } = this;
    if (!sandbox) throw new Error(`the workload does not list ${this.name} among its guests`);
    const confined =
      this.imageRoot?.command(sandbox, argv, options) ?? sandbox.command(argv, options);
    return this.network.namespace.enter(() =>
      startProgram([...launcher, ...this.cgroup.wrap(confined)]),
    );
  }

  spawnFamily(argv: string[], options: ProgramOptions = {}): ProgramFamily {
    return startFamily(
      (launcher) => this.spawn(argv, options, launcher),
      () => this.cgroup.processes(),
    );
  }

  async reuseFolder(name: string, key: string, fill: () => Promise<void>): Promise<boolean> {
    const [path, wholeKey] = [join(this.workDir, name), `${name} ${key}`];
    const wasKept = this.run.keptFolders.take(wholeKey, path);
    if (!wasKept) await fill();
    this.foldersToKeep.set(wholeKey, path);
    return wasKept;
  }

  hasPrograms(): boolean {
    return this.sandbox?.hasPrograms() ?? false;
  }

  isListening(port: number): boolean {
    this.run.signal.throwIfAborted();
    return isListening(this.network.namespace, port);
  }

  connect(host: string, port: number): Socket {
    this.run.signal.throwIfAborted();
    return this.network.namespace.connect(addressBook(this.run.job.spec).get(host) ?? host, port);
  }

  begin(): void {
    this.cgroup.applyCpuCap();
    this.cpuBeforeMs = this.cgroup.cpuMs();
  }

  evidence(dom0Counters: Counters): GuestEvidence {
    const shortfalls = [...this.shortfalls(dom0Counters)];
    return {
      guestModule: this.module?.half ?? null,
      counters: {
        ...dom0Counters,
        ...this.network.counters(),
        cpuThrottledPeriods: this.cgroup.throttledPeriods(),
        outOfMemoryKills: this.cgroup.outOfMemoryKills(),
        processesRefused: this.cgroup.processesRefused(),
      },
      cpuMs: this.cgroup.cpuMs() - this.cpuBeforeMs,
      ...(shortfalls.length > 0 && { shortfalls }),
    };
  }

  /** The limits that the kernel has held it to, for the error of a run that failed. */
  *limitsMet(): Generator<string> {
    const { name, cgroup } = this;
    const { memory, processes = DEFAULT_LIMITS.processes } = this.settings;
    if (cgroup.outOfMemoryKills() > 0) {
      yield memory
        ? `${name} ran out of its ${memory} of memory`
        : `${name} ran out of memory; it has half of the machine's unless its \`memory\` is set`;
    }
    if (cgroup.processesRefused() > 0)
      yield `${name} reached its limit of ${processes} processes and threads; raise its \`processes\``;
  }

  /** A last look, so that passing the limit fails a run however soon that ends. */
  async checkDisk(): Promise<void> {
    const { diskWatch, settings } = this;
    // Files that others remove meanwhile can hide as much as a small limit, but not the default.
    this.failFor(await (settings.disk ? diskWatch?.measure() : diskWatch?.look()));
  }

  private failFor(trouble: DiskTrouble | undefined): void {
    if (!trouble) return;
    const { disk = DEFAULT_LIMITS.disk } = this.settings;
    const cause =
      trouble === 'past-limit'
        ? `passed its limit of ${disk}; raise its \`disk\``
        : `have nearly filled the disk of agent ${this.run.agentName}; give it a larger --state`;
    this.run.fail(`the files of guest ${this.name} ${cause}`, 'workload');
  }

  private *shortfalls({ freezes = 0, vfloodSegmentsBuffered = 0 }: Counters): Generator<string> {
    const { gateProblem } = this.cgroup;
    if (gateProblem && freezes > 0) {
      yield 'its programs were stalled by the cgroup freezer, which ends some system calls with ' +
        `EINTR. A CPU quota does not, but ${gateProblem}.`;
    }
    if (this.module && vfloodSegmentsBuffered > 0) yield* this.module.shortfalls;
    if (this.runsPrograms && !this.network.plainTcp.congestionControl) {
      const { congestionControl } = tcpOf(this.run.job.spec, this.settings);
      yield `its route set ${congestionControl} on each new connection, whatever TCP_CONGESTION a ` +
        'program had chosen. Add it to net.ipv4.tcp_allowed_congestion_control on this machine.';
    }
  }

  private async startSandbox(): Promise<void> {
    if (this.settings.image) await this.prepareImage(this.settings.image);
    if (!this.runsPrograms || this.run.isUnconfined) return;
    await this.furnish(this.imageRoot?.owner ?? OWNED_BY_NOBODY);
    // Started in the guest's network, since any of its programs may read /proc/1/net.
    this.sandbox = this.network.namespace.enter(
      () => this.imageRoot?.startSandbox(this.name) ?? Sandbox.ofSystem(this.name, this.files),
    );
    await this.sandbox.ready;
    this.diskWatch = await DiskWatch.start(
      dirname(this.workDir),
      this.sandbox,
      toBytes(this.settings.disk ?? DEFAULT_LIMITS.disk),
      this.imageRoot !== undefined || this.settings.folders !== undefined,
    );
    this.diskWatch.untilTrouble(this.run.signal).then(
      (trouble) => this.failFor(trouble),
      (error: Error) => this.run.fail(`cannot watch the disk: ${error.message}`),
    );
  }

  private async furnish(owner: Owner): Promise<void> {
    for (const dir of [this.workDir, this.files.tmpDir]) chownSync(dir, owner.uid, owner.gid);
    for (const [name, path] of Object.entries(this.settings.folders ?? {})) {
      const text = textOf(this.run.job.attachments ?? {}, path) ?? '';
      await unpackFolder(text, join(this.workDir, name), owner);
    }
  }

  private async prepareImage(name: string): Promise<void> {
    const { images, agentName, job } = this.run;
    const { workload } = job.spec;
    try {
      if (!images) throw new Error('it was started without --docker');
      const hasOwnUsers = workloadKindOf(workload).startsImage?.(workload, this.name) ?? false;
      this.imageRoot = await ImageRoot.create(
        { ...this.run, images },
        name,
        this.files,
        hasOwnUsers,
      );
    } catch (error) {
      const { cause, message } = RunFailure.from('testbed', error);
      throw new RunFailure(
        cause,
        `agent ${agentName} cannot give guest ${this.name} the image ${name}: ${message}`,
      );
    }
  }
}
