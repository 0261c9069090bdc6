import { toMs } from '../units.ts';
import type { Likeness, SchedulerKind } from './kind.ts';
import { hasBusyDom0, XEN_FEATURES, type XenSettings, xenSchema } from './xen.ts';

const credit2Schema = xenSchema.extend({
  rateLimit: xenSchema.shape.rateLimit.unwrap().prefault('1ms').describe('The shortest turn'),
});

/** Its turns last from the rate limit to 10 ms, as the VMs come and go. */
const MIDDLING_TURN_MS = 4;

/** Xen's default scheduler since 4.12. */
export const CREDIT2 = {
  features: XEN_FEATURES,
  likeness: (): Likeness => ({
    checkedAgainst: 'Xen 4.17 in QEMU',
    note: "Xen's credit2 scheduler. Transfer times in QEMU are good to a factor of about 2.5.",
  }),
  settings: credit2Schema.prefault({}).describe('Settings of the credit2 scheduler'),
  turnMs: ({ credit2 }): number => Math.max(MIDDLING_TURN_MS, toMs(credit2.rateLimit)),
  stallsAlone: ({ credit2 }): boolean => hasBusyDom0(credit2),
} satisfies SchedulerKind<{ credit2: XenSettings }>;
