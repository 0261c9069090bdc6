import type { z } from 'zod';
import { LIMITS } from '../../limits.ts';
import { nameSchema } from '../fields.ts';
import type { Demands } from '../kinds.ts';
import type { LinkChange } from '../link.ts';
import type { Offload } from '../offload.ts';
import type { HostFeature } from '../schedulers/kind.ts';
import { duration } from '../units.ts';

const at = duration('0ms', LIMITS.runDuration).describe('Time after the workload begins');

/** The fields that an event begins with. */
export const ON_HOST = { at, host: nameSchema };
export const ON_GUEST = { at, guest: nameSchema };

/** What an event changes of its host or guest. A run makes ready for all of it before it begins. */
export interface Change {
  link?: LinkChange;
  neighbourCount?: number;
  offload?: Offload;
}

export interface EventKind<Event = unknown> extends Demands<Event> {
  /** Without one of these it has no effect, and the spec gets a warning. */
  reliesOn: (HostFeature | 'vflood')[];
  change?(event: Event): Change;
  /** It breaks something on purpose, so faults do not count against the run's verdict. */
  causesFault?: boolean;
}

/** Gives a definition's functions the type of its schema. */
export function defineEvent<Schema extends z.ZodObject>(
  kind: { schema: Schema } & EventKind<z.output<Schema>>,
): typeof kind {
  return kind;
}
