import type { Offload } from '../protocol/spec/offload.ts';

/* Table 1 of the vFlood paper (§5.2), as printed. */

export const PAPER_OLIO_SET_UP = '200 users, Xen 3.3, two VMs a core, 2011';

/** The gains are the paper's own, and differ a little from those of its rounded rates. */
export const PAPER_OLIO = {
  none: { opsPerSec: 31.7, gainPercent: undefined },
  vflood: { opsPerSec: 42.1, gainPercent: 32.9 },
  vsnoop: { opsPerSec: 39.8, gainPercent: 25.5 },
  both: { opsPerSec: 50.5, gainPercent: 59.5 },
} as const satisfies Record<Offload, { opsPerSec: number; gainPercent: number | undefined }>;
