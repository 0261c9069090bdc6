import type { Model } from './kind.ts';
import { NETBACK_SEGMENTS, XEN_IN_QEMU } from './sources.ts';

export const XEN_CREDIT: Model = {
  standsFor: "Xen 4.17's credit scheduler with its 1 ms rate limit, and dom0 on the guests' core",
  settings: {
    scheduler: 'credit',
    credit: { dom0: 'same-core', rateLimit: '1ms', charging: 'exact' },
    rxRing: NETBACK_SEGMENTS,
  },
  source: XEN_IN_QEMU,
  checkedAgainst: 'Xen 4.17 in QEMU, under credit in a pool of one core',
  distance: 'mean ping is within a factor of 2 in 52 of 61 set-ups, and the time for 100 KB in 51',
  note: 'Transfer times in QEMU are good to a factor of about 2.5.',
};
