import { z } from 'zod';
import { LIMITS } from '../../limits.ts';
import { duration, nameSchema } from '../fields.ts';
import type { Demands } from '../kinds.ts';
import type { LinkChange } from '../link.ts';
import type { Offload } from '../offload.ts';
import type { HostFeature } from '../schedulers/kind.ts';

const at = duration('0ms', LIMITS.runDuration).describe(
  'Time after the workload begins, once any set-up is done',
);

/** What an event changes of its host or guest. A run makes ready for all of it before it begins. */
export interface Change {
  link?: LinkChange;
  neighbourCount?: number;
  offload?: Offload;
  /** For how long the guest stops. */
  pause?: string;
  /** The step starts again. */
  restarts?: true;
  /** From when on the guest's vFlood channel loses every message. */
  channelCutAtMs?: number;
}

export interface EventKind<Event = unknown> extends Demands<Event, { hosts: object }> {
  /** Without one of these it has no effect, and the spec gets a warning. */
  reliesOn?: (HostFeature | 'vflood')[];
  change?(event: Event): Change;
  /** It breaks something on purpose, so faults do not count against the run's verdict. */
  causesFault?: boolean;
}

type EventSchema<Target extends string, Name extends string, Fields> = z.ZodObject<
  { at: typeof at; do: z.ZodLiteral<Name> } & Record<Target, typeof nameSchema> & Fields,
  z.core.$strict
>;

/** An event that names a host, a guest or a step. `fields` are all but that, `at` and `do`. */
export function eventOn<
  Target extends 'host' | 'guest' | 'step',
  Name extends string,
  Fields extends z.ZodRawShape,
>(
  target: Target,
  name: Name,
  fields: Fields,
  kind: EventKind<z.output<z.ZodObject<Fields>> & { at: string }> = {},
): typeof kind & { schema: EventSchema<Target, Name, Fields> } {
  const schema = z.strictObject({ at, [target]: nameSchema, do: z.literal(name), ...fields });
  return { ...kind, schema: schema as unknown as EventSchema<Target, Name, Fields> };
}
