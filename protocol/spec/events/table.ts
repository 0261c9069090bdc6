import { z } from 'zod';
import { LIMITS } from '../../limits.ts';
import { nameSchema } from '../fields.ts';
import { linkChangeSchema, offloadSchema } from '../topology.ts';
import { duration, percentage } from '../units.ts';

const at = duration('0ms', LIMITS.runDuration).describe('Time after the workload begins');
const onHost = { at, host: nameSchema };
const onGuest = { at, guest: nameSchema };

export const timedEventSchema = z.discriminatedUnion('do', [
  z.strictObject({ ...onHost, do: z.literal('set-link'), link: linkChangeSchema }),
  z.strictObject({
    ...onHost,
    do: z.literal('set-neighbours'),
    count: z.int().min(0).max(64),
    load: percentage(),
  }),
  z.strictObject({ ...onHost, do: z.literal('disconnect') }),
  z.strictObject({ ...onHost, do: z.literal('reconnect') }),
  z.strictObject({ ...onGuest, do: z.literal('set-load'), load: percentage() }),
  z.strictObject({ ...onGuest, do: z.literal('set-offload'), offload: offloadSchema }),
  // Paper §6: established flows finish offline, new ones go online.
  z.strictObject({ ...onGuest, do: z.literal('migrate') }),
  z.strictObject({ ...onGuest, do: z.literal('kill-guest-module') }),
  z.strictObject({ ...onGuest, do: z.literal('cut-channel') }),
]);
export type TimedEvent = z.output<typeof timedEventSchema>;
