import { z } from 'zod';
import { percentage } from '../units.ts';
import type { Change } from './kind.ts';
import { defineEvent, ON_GUEST, ON_HOST } from './kind.ts';

export const SET_NEIGHBOURS = defineEvent({
  schema: z.strictObject({
    ...ON_HOST,
    do: z.literal('set-neighbours'),
    count: z.int().min(0).max(64),
    load: percentage(),
  }),
  reliesOn: ['ownLoad', 'neighbours'],
  change: ({ count }): Change => ({ neighbourCount: count }),
});

export const SET_LOAD = defineEvent({
  schema: z.strictObject({ ...ON_GUEST, do: z.literal('set-load'), load: percentage() }),
  reliesOn: ['ownLoad'],
});
