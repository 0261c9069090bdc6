import { z } from 'zod';
import { choice, duration, nameSchema } from './fields.ts';
import { guestSchema, neighboursSchema } from './guest.ts';
import { columnOf, namesOf } from './kinds.ts';
import { linkChangeSchema } from './link.ts';
import { MODELS } from './models/table.ts';
import type { SchedulerKind } from './schedulers/kind.ts';
import { SCHEDULERS } from './schedulers/table.ts';
import { toMs } from './units.ts';

export const hostSchema = z.strictObject({
  like: choice(namesOf(MODELS))
    .optional()
    .describe("A named model of a real host, whose settings the host's other fields override"),
  scheduler: choice(namesOf(SCHEDULERS)).prefault('turns'),
  slice: duration('1ms', '1s').prefault('30ms').describe('The longest that a VM keeps the core'),
  neighbours: neighboursSchema.prefault({}).describe('Modelled VMs that share core 0'),
  ...columnOf(SCHEDULERS, 'settings'),
  txRing: z
    .int()
    .min(16)
    .max(65_536)
    .default(240)
    .describe('Segments; a full ring holds the guest back'),
  rxRing: z.int().min(16).max(65_536).default(256).describe('Segments; a full ring drops'),
  link: linkChangeSchema.optional().describe("Departures from the spec's link"),
  guests: z.record(
    nameSchema,
    // YAML reads `receiver:` with nothing after it as null.
    z.preprocess((guest: z.input<typeof guestSchema> | null): unknown => guest ?? {}, guestSchema),
  ),
});
export type Host = z.output<typeof hostSchema>;

export function schedulerOf(host: Host): SchedulerKind<Host> {
  return SCHEDULERS[host.scheduler];
}

export function turnMsOf(host: Host): number {
  return schedulerOf(host).turnMs?.(host) ?? toMs(host.slice);
}

/** Whether the host has a dom0. A stored host's scheduler may be unknown by now. */
export function isVirtualized({ scheduler = '' }: { scheduler?: string }): boolean {
  const kinds: Record<string, Partial<SchedulerKind>> = SCHEDULERS;
  return kinds[scheduler]?.features?.includes('dom0') ?? true;
}
