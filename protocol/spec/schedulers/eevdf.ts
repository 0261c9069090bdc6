import { z } from 'zod';
import { duration } from '../fields.ts';
import { toMs } from '../units.ts';
import { type Likeness, type SchedulerKind, SHORTEST_JUDGED_TURN_MS } from './kind.ts';

const eevdfSchema = z.strictObject({
  baseSlice: duration('0.1ms', '100ms')
    .prefault('2.8ms')
    .describe("The host kernel's base_slice_ns: 2.8ms with 8 CPUs or more"),
  tick: duration('1ms', '10ms').prefault('4ms').describe("The host kernel's tick: 4ms at 250 Hz"),
});
export type EevdfSettings = z.output<typeof eevdfSchema>;

/** Linux's scheduler since 6.6. Under KVM, each virtual CPU is one of its threads. */
export const EEVDF = {
  features: ['dom0', 'neighbours', 'core', 'rings', 'ownLoad', 'othersLoad', 'weight'],
  likeness: (): Likeness => ({
    checkedAgainst: "Linux 6.18's own scheduler",
    note: 'Each VM is one thread of a Linux host. Plain threads stood in for vCPUs in the check.',
  }),
  settings: eevdfSchema.prefault({}).describe('Settings of the eevdf scheduler'),
  turnMs: ({ eevdf }): number =>
    Math.max(SHORTEST_JUDGED_TURN_MS, toMs(eevdf.baseSlice), toMs(eevdf.tick)),
} satisfies SchedulerKind<{ eevdf: EevdfSettings }>;
