import { z } from 'zod';
import { choice, duration, percentage } from '../fields.ts';
import { toFraction } from '../units.ts';
import type { HostFeature } from './kind.ts';

/* What Xen's two schedulers have in common. */

export const XEN_FEATURES = [
  'dom0',
  'neighbours',
  'core',
  'rings',
  'ownLoad',
  'othersLoad',
  'weight',
  'cap',
] satisfies HostFeature[];

export const xenSchema = z.strictObject({
  dom0: choice(['same-core', 'own-core'])
    .prefault('same-core')
    .describe('same-core: dom0 competes for core 0'),
  dom0Weight: z.int().min(1).max(65_535).default(256),
  dom0Load: percentage().prefault('0%').describe('Modelled work in dom0, on a core it shares'),
  dom0CostPerSegment: duration('0us', '1ms')
    .prefault('5us')
    .describe('Modelled time of dom0 on a core it shares'),
  rateLimit: duration('0ms', '1s')
    .prefault('0ms')
    .describe('A VM runs this long before a waking one may preempt it'),
  kernelTick: duration('0ms', '100ms')
    .prefault('4ms')
    .describe("The tick of the VMs' kernels, each of which wakes for one more after its work"),
  loadClock: choice(['cpu', 'wall'])
    .prefault('cpu')
    .describe('The clock by which a load spins for its part of 30 ms'),
});
export type XenSettings = z.output<typeof xenSchema>;

export function hasBusyDom0({ dom0, dom0Load }: XenSettings): boolean {
  return dom0 === 'same-core' && toFraction(dom0Load) > 0;
}
