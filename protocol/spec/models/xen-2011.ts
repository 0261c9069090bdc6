import type { Model } from './kind.ts';
import { XEN_IN_QEMU } from './sources.ts';

export const XEN_2011: Model = {
  standsFor:
    "Xen's credit scheduler without a rate limit, with dom0 and the guests pinned to one core of two",
  settings: { scheduler: 'credit', credit: { dom0: 'same-core', rateLimit: '0ms', cores: 2 } },
  source: XEN_IN_QEMU,
  checkedAgainst: 'Xen 4.17 in QEMU, pinned and without its rate limit',
  distance:
    'mean ping is within a factor of 2 in 12 of 14 set-ups, and the time for 100 KB in 13, where it is mostly too fast',
  note: "Probably the paper's host, whose Xen 3.3 was not measured.",
};
