import type { Model } from './kind.ts';

export const FLY_SHARED: Model = {
  standsFor: 'A Fly.io machine with one shared CPU, whose burst balance is spent',
  settings: {
    scheduler: 'bandwidth',
    bandwidth: { period: '80ms', quota: '5ms' },
    // Only the tap's queue: Firecracker's thread that would fill the ring stops with the guest.
    rxRing: 1000,
  },
  source: "Fly.io's documents: superfly/docs, machines/cpu-performance.html.md",
  checkedAgainst: null,
  distance: null,
  note: "Its period and quota are from Fly.io's documents, and its tick is Linux's default.",
};
