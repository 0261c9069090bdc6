import type { Guest } from '../../protocol/spec/guest.ts';
import { type Host, schedulerOf } from '../../protocol/spec/host.ts';
import { toFraction } from '../../protocol/spec/units.ts';
import type { CpuCap } from '../linux/cgroup/guest-cgroup.ts';

/* The kernel's bounds and default (sched-bwc.rst). */
const DEFAULT_PERIOD_MS = 100;
const LONGEST_PERIOD_US = 1_000_000;
const SMALLEST_QUOTA_US = 1000;

/** The real cap on a guest's programs: its own `cpu`, or else what its scheduler gives it. */
export function cpuCapOf(host: Host, guest: Guest): CpuCap | undefined {
  const share =
    guest.cpu === undefined
      ? schedulerOf(host).cpuCap?.(host, guest)
      : { fraction: toFraction(guest.cpu), periodMs: DEFAULT_PERIOD_MS };
  if (!share) return undefined;
  const periodUs = Math.min(LONGEST_PERIOD_US, Math.round(share.periodMs * 1000));
  return { quotaUs: Math.max(SMALLEST_QUOTA_US, Math.round(share.fraction * periodUs)), periodUs };
}
