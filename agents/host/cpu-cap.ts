import type { Guest, Host } from '../../protocol/spec/topology.ts';
import { toFraction, toMs } from '../../protocol/spec/units.ts';
import type { CpuCap } from '../linux/cgroup/guest-cgroup.ts';

/* The kernel's bounds and default (sched-bwc.rst). */
const DEFAULT_PERIOD_US = 100_000;
const LONGEST_PERIOD_US = 1_000_000;
const SMALLEST_QUOTA_US = 1000;

/**
 * The real cap on a guest's programs: its `cpu` if it has one. Under `quota`, a guest without one gets what the others
 * on its core leave, and at least an equal part, once per round of slices: 30 ms in 90 for three busy VMs.
 */
export function cpuCapOf(host: Host, guest: Guest): CpuCap | undefined {
  const cap = (share: number, periodUs: number): CpuCap => ({
    quotaUs: Math.max(SMALLEST_QUOTA_US, Math.round(share * periodUs)),
    periodUs,
  });
  if (guest.cpu !== undefined) return cap(toFraction(guest.cpu), DEFAULT_PERIOD_US);
  if (host.scheduler !== 'quota') return undefined;

  const otherGuests = Object.values(host.guests).filter(
    (other) => other !== guest && other.core === guest.core,
  );
  const neighbours = Array.from(
    { length: guest.core === 0 ? host.neighbours.count : 0 },
    () => host.neighbours,
  );
  const otherLoads = [...otherGuests, ...neighbours].map(({ load }) => toFraction(load));
  if (otherLoads.length === 0) return undefined;
  const vms = otherLoads.length + 1;
  const leftOver = 1 - otherLoads.reduce((sum, load) => sum + load, 0);
  return cap(
    Math.max(1 / vms, leftOver),
    Math.min(LONGEST_PERIOD_US, Math.round(toMs(host.slice) * vms * 1000)),
  );
}
