import type { Model } from './kind.ts';
import { NETBACK_SEGMENTS, XEN_IN_QEMU } from './sources.ts';

export const XEN_CREDIT2: Model = {
  standsFor: "Xen 4.17's default scheduler, credit2, with dom0 on the guests' core",
  settings: {
    scheduler: 'credit2',
    credit2: { dom0: 'same-core', rateLimit: '1ms' },
    rxRing: NETBACK_SEGMENTS,
  },
  source: XEN_IN_QEMU,
  checkedAgainst: 'Xen 4.17 in QEMU, under credit2 in a pool of one core',
  distance: 'mean ping is within a factor of 2 in 23 of 25 set-ups, and the time for 100 KB in all',
  note: 'Transfer times in QEMU are good to a factor of about 2.5.',
};
