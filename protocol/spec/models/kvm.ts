import type { Model } from './kind.ts';

export const KVM: Model = {
  standsFor: "KVM guests whose vCPU threads share a core under Linux's EEVDF",
  // virtio's ring of 256, and the tap's queue of 1000 behind it.
  settings: { scheduler: 'eevdf', rxRing: 1256 },
  source: "Linux's kernel/sched/fair.c and drivers/net/tun.c, and QEMU's hw/net/virtio-net.c",
  checkedAgainst: 'spinning threads on one core of Linux 6.18',
  distance: 'the median stall is within 1 % in five set-ups, and the mean within 4 %',
  note: 'Plain threads stood in for vCPUs; no KVM guest was measured.',
};
