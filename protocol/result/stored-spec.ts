import { z } from 'zod';
import type { Guest } from '../spec/guest.ts';
import type { Host } from '../spec/host.ts';
import type { Spec } from '../spec/spec.ts';

/*
 * A result keeps its spec as it was when it ran. Today's schema must not touch it: that would fill
 * in defaults that the run never had, and refuse values that have gone since.
 */

/** All that format 1 promises of a spec. These defaults belong to the format and never change. */
const outlineSchema = z.object({
  name: z.string().default('experiment'),
  description: z.string().optional(),
  seed: z.int().default(1),
  hosts: z.record(z.string(), z.object({ guests: z.record(z.string(), z.object({})) })),
  workload: z.object({ kind: z.string() }),
  sweep: z.record(z.string(), z.array(z.json())).default({}),
});

/** Any field may be missing, and a choice may hold a word that today's schema lacks. */
type AsStored<Value> = Value extends string
  ? string
  : Value extends (infer Item)[]
    ? AsStored<Item>[]
    : Value extends object
      ? { [Field in keyof Value]?: AsStored<Value[Field]> }
      : Value;

export type StoredSpec = AsStored<Omit<Spec, 'hosts' | 'workload' | 'sweep'>> &
  Omit<z.output<typeof outlineSchema>, 'hosts' | 'workload'> & {
    hosts: Record<string, AsStored<Host> & { guests: Record<string, AsStored<Guest>> }>;
    workload: { kind: string; [field: string]: unknown };
  };
export type StoredRunSpec = Omit<StoredSpec, 'sweep'>;

/** Checks the outline, and keeps every field in its stored order. */
export const storedSpecSchema = z
  .record(z.string(), z.unknown())
  .and(outlineSchema) as unknown as z.ZodType<StoredSpec>;
