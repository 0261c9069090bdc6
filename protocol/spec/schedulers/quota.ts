import { sum } from '../../../util/statistics.ts';
import { toMs } from '../units.ts';
import { type CpuShare, type Likeness, rivalLoads, type SchedulerKind } from './kind.ts';

/** A plain cgroup cap: a guest's programs wait, and its packets never do. */
export const QUOTA = {
  features: ['dom0', 'slice', 'neighbours', 'core', 'othersLoad'],
  likeness: (): Likeness => ({
    checkedAgainst: null,
    note: "The real kernel's cgroup cap, as a container has it. Unlike a VM's stalls, it delays no packet.",
  }),
  /** What the others leave, and at least an equal part: 30 ms in 90 for three busy VMs. */
  cpuCap(host, guest): CpuShare | undefined {
    const loads = rivalLoads(host, guest);
    if (loads.length === 0) return undefined;
    const vms = loads.length + 1;
    return { fraction: Math.max(1 / vms, 1 - sum(loads)), periodMs: toMs(host.slice) * vms };
  },
} satisfies SchedulerKind;
