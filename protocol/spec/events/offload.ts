import { z } from 'zod';
import { offloadSchema } from '../offload.ts';
import type { Change } from './kind.ts';
import { defineEvent, ON_GUEST } from './kind.ts';

export const SET_OFFLOAD = defineEvent({
  schema: z.strictObject({ ...ON_GUEST, do: z.literal('set-offload'), offload: offloadSchema }),
  reliesOn: ['dom0'],
  change: ({ offload }): Change => ({ offload }),
});

/** Paper §6: established flows finish without offload, and new ones get it. */
export const MIGRATE = defineEvent({
  schema: z.strictObject({ ...ON_GUEST, do: z.literal('migrate') }),
  reliesOn: ['dom0'],
});

export const KILL_GUEST_MODULE = defineEvent({
  schema: z.strictObject({ ...ON_GUEST, do: z.literal('kill-guest-module') }),
  reliesOn: ['vflood'],
  causesFault: true,
});

export const CUT_CHANNEL = defineEvent({
  schema: z.strictObject({ ...ON_GUEST, do: z.literal('cut-channel') }),
  reliesOn: ['vflood'],
  causesFault: true,
});
