import { z } from 'zod';
import { linkChangeSchema } from '../link.ts';
import type { Change } from './kind.ts';
import { defineEvent, ON_HOST } from './kind.ts';

export const SET_LINK = defineEvent({
  schema: z.strictObject({ ...ON_HOST, do: z.literal('set-link'), link: linkChangeSchema }),
  reliesOn: [],
  change: ({ link }): Change => ({ link }),
});

export const DISCONNECT = defineEvent({
  schema: z.strictObject({ ...ON_HOST, do: z.literal('disconnect') }),
  reliesOn: [],
});

export const RECONNECT = defineEvent({
  schema: z.strictObject({ ...ON_HOST, do: z.literal('reconnect') }),
  reliesOn: [],
});
