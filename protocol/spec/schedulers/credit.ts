import { z } from 'zod';
import { choice } from '../fields.ts';
import type { Likeness, SchedulerKind } from './kind.ts';
import { hasBusyDom0, XEN_FEATURES, xenSchema } from './xen.ts';

const creditSchema = xenSchema.extend({
  cores: z
    .int()
    .min(1)
    .max(1024)
    .default(1)
    .describe('Credit is dealt out for this many cores, though the VMs are pinned to one'),
  charging: choice(['tick', 'exact'])
    .prefault('tick')
    .describe('tick: whoever a tick finds running pays for it, as in Xen 3.3'),
});

/** Xen's credit scheduler. */
export const CREDIT = {
  features: [...XEN_FEATURES, 'slice'],
  likeness: (): Likeness => ({
    checkedAgainst: 'Xen 4.17 in QEMU',
    note: "Xen's credit scheduler. The check was made with the settings of xen-2011 and xen-credit; others may be further from Xen.",
  }),
  settings: creditSchema.prefault({}).describe('Settings of the credit scheduler'),
  stallsAlone: ({ credit }): boolean => hasBusyDom0(credit),
} satisfies SchedulerKind<{ credit: z.output<typeof creditSchema> }>;
