import { mkdirSync } from 'node:fs';
import { totalmem } from 'node:os';
import { join } from 'node:path';
import { DEFAULT_LIMITS } from '../../../protocol/limits.ts';
import type { GuestCgroupFiles, StallSwitch } from '../../dom0/control.ts';
import { unlessGone } from '../errors.ts';
import { type Cgroup, processesIn, readControl, writeControl, writeQuota } from './cgroup-files.ts';
import type { Controller, Hierarchy } from './cgroup-layout.ts';
import type { CgroupTree } from './cgroup-tree.ts';
import { StallGate } from './stall-gate.ts';

export interface CpuCap {
  quotaUs: number;
  periodUs: number;
}

export interface CgroupLimits {
  cpu?: CpuCap | undefined;
  memoryBytes?: number | undefined;
  processes?: number | undefined;
  /** Then a limit that is not given has its default. */
  runsPrograms?: boolean;
  /** dom0 may take it off its core. */
  stalls?: boolean;
}

/**
 * Joins the cgroups named before `--`, then becomes the program named after it. Should all guests
 * together exhaust the machine's memory, the kernel kills their programs before any other.
 */
const JOIN_SCRIPT = `while [ "$1" != -- ]; do echo $$ > "$1" || exit 126; shift; done; shift
  echo 1000 >/proc/self/oom_score_adj; exec "$@"`;

function defaultMemoryBytes(): number {
  const machineBytes = Math.min(totalmem(), process.constrainedMemory() || totalmem());
  return Math.floor(machineBytes * DEFAULT_LIMITS.shareOfMachineMemory);
}

function limitMemory({ version, dir }: Cgroup, bytes: number): void {
  writeControl(dir, version === 2 ? 'memory.max' : 'memory.limit_in_bytes', bytes);
  // Swap would let the guest pass its limit. The file exists only where swap is accounted.
  if (version === 2) unlessGone(() => writeControl(dir, 'memory.swap.max', 0));
  else unlessGone(() => writeControl(dir, 'memory.memsw.limit_in_bytes', bytes));
}

function statValue(text: string, key: string): number {
  return Number(new RegExp(`^${key} (\\d+)$`, 'm').exec(text)?.[1] ?? 0);
}

/** One guest's cgroup, in every hierarchy that it needs. The CgroupTree removes it. */
export class GuestCgroup {
  /** Why it has no gate though it stalls. The freezer then stands in. */
  gateProblem: string | undefined;
  #gate: StallGate | undefined;
  readonly #freezer: Cgroup;
  readonly #usage: Cgroup;
  readonly #cpu: (Cgroup & CpuCap) | undefined;
  readonly #memory: Cgroup | undefined;
  readonly #pids: Cgroup | undefined;
  readonly #mostProcesses: number;
  /** For the guest's cgroup in each hierarchy, the one that holds its programs. */
  readonly #programsDirs = new Map<string, string>();

  constructor(tree: CgroupTree, guestName: string, limits: CgroupLimits) {
    const { cpu, memoryBytes, processes, runsPrograms, stalls } = limits;
    const createIn = (hierarchy: Hierarchy): Cgroup => {
      // The prefix keeps a guest named "tasks" from colliding with v1's file of that name.
      const dir = join(tree.dirIn(hierarchy), `guest-${guestName}`);
      mkdirSync(dir, { recursive: true });
      this.#programsDirs.set(dir, dir);
      return { version: hierarchy.version, dir };
    };
    this.#freezer = createIn(tree.layout.freezer);
    this.#usage = createIn(tree.layout.usage);
    if (cpu) this.#cpu = { ...createIn(tree.enable('cpu')), ...cpu };
    const forLimit = (controller: Controller, given: number | undefined): Cgroup | undefined => {
      try {
        return given !== undefined || runsPrograms ? createIn(tree.enable(controller)) : undefined;
      } catch (error) {
        // A default is not worth failing for. `vflood doctor` says that it is missing.
        if (given === undefined) return undefined;
        throw error;
      }
    };
    this.#memory = forLimit('memory', memoryBytes);
    if (this.#memory) limitMemory(this.#memory, memoryBytes ?? defaultMemoryBytes());
    this.#pids = forLimit('pids', processes);
    this.#mostProcesses = processes ?? DEFAULT_LIMITS.processes;
    if (!runsPrograms || !stalls) return;
    let parent: Cgroup | undefined;
    try {
      parent = createIn(tree.enable('cpu'));
      this.#gate = new StallGate(parent);
      this.#programsDirs.set(parent.dir, this.#gate.programsDir);
    } catch (error) {
      this.gateProblem = (error as Error).message;
      if (parent?.version === 2) writeControl(parent.dir, 'cgroup.subtree_control', '-cpu');
    }
  }

  /** Await this before any program starts, and before dom0 gets `files`. */
  async prepare(): Promise<void> {
    await this.#gate?.startBurners().catch((error: Error): void => {
      this.#gate = undefined;
      this.gateProblem = error.message;
    });
    if (!this.#pids) return;
    // Under cgroup v2 the burners count too, though they are not the guest's.
    const burners = Number(readControl(this.#pids.dir, 'pids.current'));
    writeControl(this.#pids.dir, 'pids.max', this.#mostProcesses + burners);
  }

  get files(): GuestCgroupFiles {
    const { version } = this.#usage;
    const dir = this.#programsDirOf(this.#usage);
    return {
      stall: this.#gate?.switch ?? this.#freezerSwitch,
      usageFile: join(dir, version === 2 ? 'cpu.stat' : 'cpuacct.usage'),
      threadsFile: join(dir, version === 2 ? 'cgroup.threads' : 'tasks'),
    };
  }

  /** An argument list that runs `argv` in this cgroup from its first instruction. */
  wrap(argv: string[]): string[] {
    const procsFiles = [...this.#programsDirs.values()].map((dir) => join(dir, 'cgroup.procs'));
    return ['/bin/sh', '-c', JOIN_SCRIPT, 'vflood', ...procsFiles, '--', ...argv];
  }

  processes(): number[] {
    return processesIn(this.#programsDirOf(this.#usage));
  }

  /** Not done in the constructor, so that a workload's set-up runs at full speed. */
  applyCpuCap(): void {
    if (this.#cpu) writeQuota(this.#cpu, this.#cpu.quotaUs, this.#cpu.periodUs);
  }

  cpuMs(): number {
    const usage = readControl('/', this.files.usageFile);
    return this.#usage.version === 1 ? Number(usage) / 1e6 : statValue(usage, 'usage_usec') / 1e3;
  }

  /** Periods in which the CPU cap stopped the guest. */
  throttledPeriods(): number {
    return this.#cpu ? statValue(readControl(this.#cpu.dir, 'cpu.stat'), 'nr_throttled') : 0;
  }

  outOfMemoryKills(): number {
    if (!this.#memory) return 0;
    const { version, dir } = this.#memory;
    const events = readControl(dir, version === 2 ? 'memory.events' : 'memory.oom_control');
    return statValue(events, 'oom_kill');
  }

  /** How often it was refused a new process or thread. */
  processesRefused(): number {
    return this.#pids ? statValue(readControl(this.#pids.dir, 'pids.events'), 'max') : 0;
  }

  /** For when dom0 died with the guest off the core. */
  endStall(): void {
    const { file, runningValue } = this.files.stall;
    writeControl('/', file, runningValue);
  }

  /** Only once dom0 has ended, since it signals the burners by their process ids. */
  endAllStalls(): void {
    this.#gate?.stopBurners();
    this.endStall();
  }

  get #freezerSwitch(): StallSwitch {
    const { version, dir } = this.#freezer;
    const [file, stalledValue, runningValue] =
      version === 2 ? ['cgroup.freeze', '1', '0'] : ['freezer.state', 'FROZEN', 'THAWED'];
    return { file: join(dir, file), stalledValue, runningValue, burnerPids: [] };
  }

  #programsDirOf({ dir }: Cgroup): string {
    return this.#programsDirs.get(dir) ?? dir;
  }
}
