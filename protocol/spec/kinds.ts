import { z } from 'zod';
import type { NamedFile } from './files/attachments.ts';
import type { SpecIssue } from './spec-error.ts';

/*
 * Schedulers, workloads, events, link effects and congestion controls come in kinds. Each kind has
 * one definition, listed in one table, and the spec's schema is built from those tables.
 */

/** Something that only some agents have. */
export interface Need {
  capability: 'netem' | 'bpf' | 'images';
  /** Completes "no agent has …". */
  what: string;
}

/** What a scheduler, a workload or an event may demand of a run, given its own settings. */
export interface Demands<Settings, Context = unknown> {
  /** Faults that its schema cannot state. Paths count from its own group of fields. */
  rules?(settings: Settings, context: Context): Iterable<SpecIssue>;
  needs?(settings: Settings, context: Context): Need[];
  /** The user's files that it reads. Their fields count from its own group of fields. */
  files?(settings: Settings): NamedFile[];
}

export type Column<Table, Key extends string> = {
  [Name in keyof Table as Key extends keyof Table[Name] ? Name : never]: NonNullable<
    Table[Name][Key & keyof Table[Name]]
  >;
};

/** One property of each definition that has it, by the kind's name. */
export function columnOf<Table extends Record<string, object>, Key extends string>(
  table: Table,
  key: Key,
): Column<Table, Key> {
  const rows = Object.entries(table).filter(([, kind]) => key in kind);
  return Object.fromEntries(rows.map(([name, kind]) => [name, Reflect.get(kind, key)])) as Column<
    Table,
    Key
  >;
}

export function namesOf<Table extends object>(table: Table): [keyof Table, ...(keyof Table)[]] {
  return Object.keys(table) as [keyof Table, ...(keyof Table)[]];
}

/** The kinds' schemas, told apart by one field. */
export function unionOf<Kind extends { schema: z.ZodObject }>(
  field: string,
  kinds: Kind[],
): z.ZodDiscriminatedUnion<[Kind['schema']]> {
  return z.discriminatedUnion(field, kinds.map(({ schema }) => schema) as [Kind['schema']]);
}
