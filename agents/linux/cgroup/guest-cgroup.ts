import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { GuestCgroupFiles } from '../../dom0/control.ts';
import { unlessGone } from '../errors.ts';
import { readControl, writeControl } from './cgroup-files.ts';
import type { Hierarchy } from './cgroup-layout.ts';
import type { CgroupTree } from './cgroup-tree.ts';

export interface CpuCap {
  quotaUs: number;
  periodUs: number;
}

export interface CgroupLimits {
  cpu: CpuCap | undefined;
  memoryBytes: number | undefined;
}

interface Member {
  version: 1 | 2;
  dir: string;
}

/** Joins the cgroups named before `--`, then becomes the program named after it. */
const JOIN_SCRIPT =
  'while [ "$1" != -- ]; do echo $$ > "$1" || exit 126; shift; done; shift; exec "$@"';

function statValue(text: string, key: string): number {
  return Number(new RegExp(`^${key} (\\d+)$`, 'm').exec(text)?.[1] ?? 0);
}

/** One guest's cgroup, in every hierarchy that it needs. The CgroupTree removes it. */
export class GuestCgroup {
  readonly #freezer: Member;
  readonly #usage: Member;
  readonly #cpu: (Member & CpuCap) | undefined;
  readonly #memory: Member | undefined;

  constructor(tree: CgroupTree, guestName: string, { cpu, memoryBytes }: CgroupLimits) {
    const createIn = (hierarchy: Hierarchy): Member => {
      // The prefix keeps a guest named "tasks" from colliding with v1's file of that name.
      const dir = join(tree.dirIn(hierarchy), `guest-${guestName}`);
      mkdirSync(dir, { recursive: true });
      return { version: hierarchy.version, dir };
    };
    this.#freezer = createIn(tree.layout.freezer);
    this.#usage = createIn(tree.layout.usage);
    if (cpu) this.#cpu = { ...createIn(tree.enable('cpu')), ...cpu };
    if (memoryBytes !== undefined) {
      this.#memory = createIn(tree.enable('memory'));
      const { version, dir } = this.#memory;
      writeControl(dir, version === 2 ? 'memory.max' : 'memory.limit_in_bytes', memoryBytes);
      // Swap would let the guest pass its limit. The file exists only where swap is accounted.
      if (version === 2) unlessGone(() => writeControl(dir, 'memory.swap.max', 0));
      else unlessGone(() => writeControl(dir, 'memory.memsw.limit_in_bytes', memoryBytes));
    }
  }

  get files(): GuestCgroupFiles {
    const { version, dir } = this.#freezer;
    const usageName = this.#usage.version === 2 ? 'cpu.stat' : 'cpuacct.usage';
    const [freezeFile, frozenValue, thawedValue, threadsFile] =
      version === 2
        ? ['cgroup.freeze', '1', '0', 'cgroup.threads']
        : ['freezer.state', 'FROZEN', 'THAWED', 'tasks'];
    return {
      freezeFile: join(dir, freezeFile),
      frozenValue,
      thawedValue,
      usageFile: join(this.#usage.dir, usageName),
      threadsFile: join(dir, threadsFile),
    };
  }

  /** An argument list that runs `argv` in this cgroup from its first instruction. */
  wrap(argv: string[]): string[] {
    const members = [this.#cpu, this.#memory, this.#usage, this.#freezer];
    const dirs = members.flatMap((member) => member?.dir ?? []);
    const procsFiles = new Set(dirs.map((dir) => join(dir, 'cgroup.procs')));
    return ['/bin/sh', '-c', JOIN_SCRIPT, 'vflood', ...procsFiles, '--', ...argv];
  }

  /** Not done in the constructor, so that a workload's set-up runs at full speed. */
  applyCpuCap(): void {
    if (!this.#cpu) return;
    const { version, dir, quotaUs, periodUs } = this.#cpu;
    if (version === 2) writeControl(dir, 'cpu.max', `${quotaUs} ${periodUs}`);
    else {
      writeControl(dir, 'cpu.cfs_period_us', periodUs);
      writeControl(dir, 'cpu.cfs_quota_us', quotaUs);
    }
  }

  cpuMs(): number {
    const { version, dir } = this.#usage;
    if (version === 1) return Number(readControl(dir, 'cpuacct.usage')) / 1e6;
    return statValue(readControl(dir, 'cpu.stat'), 'usage_usec') / 1e3;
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

  /** For when dom0 died with the guest off the core. */
  thaw(): void {
    const { freezeFile, thawedValue } = this.files;
    writeControl('/', freezeFile, thawedValue);
  }
}
