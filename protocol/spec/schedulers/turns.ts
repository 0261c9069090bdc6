import { toFraction, toMs } from '../units.ts';
import {
  type CpuShare,
  type Likeness,
  LOAD_PERIOD_MS,
  rivalLoads,
  type SchedulerKind,
} from './kind.ts';

/** Round robin without boost, as the paper tells it (§2, Figure 1). */
export const TURNS = {
  features: ['dom0', 'slice', 'neighbours', 'core', 'rings', 'ownLoad', 'othersLoad'],
  likeness: (): Likeness => ({
    checkedAgainst: null,
    note: "It is the paper's account of Xen, and 8 to 32 times slower than real Xen at the paper's load.",
  }),
  roundMs: ({ neighbours: { count }, slice }): number =>
    count > 0 ? (count + 1) * toMs(slice) : 0,
  /** Its load, or an equal share of its core if that is less. */
  dueShare(host, guest): CpuShare {
    const vms = rivalLoads(host, guest).length + 1;
    const periodMs = vms * Math.max(toMs(host.slice), LOAD_PERIOD_MS);
    return { fraction: Math.min(toFraction(guest.load), 1 / vms), periodMs };
  },
} satisfies SchedulerKind;
