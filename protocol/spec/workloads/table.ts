import { z } from 'zod';
import { columnOf, namesOf, unionOf } from '../kinds.ts';
import { COMMAND } from './command/command.ts';
import { rowsNamed, type WorkloadKind } from './kind.ts';
import { OLIO } from './olio.ts';
import { TRANSFER } from './transfer.ts';

/** Their behaviour: `workloads/players.ts`. Their charts: `dashboards/views/panels/table.ts`. */
const TABLE = {
  transfer: TRANSFER,
  command: COMMAND,
  olio: OLIO,
};
export type WorkloadName = keyof typeof TABLE;
export const WORKLOADS: Record<WorkloadName, WorkloadKind> = TABLE satisfies {
  [Name in WorkloadName]: { schema: z.ZodType<{ kind: Name }> };
};

export const workloadSchema = unionOf('kind', Object.values(TABLE));
export type Workload = z.output<typeof workloadSchema>;

/** The fields of a run in which workloads keep their own reports. */
export const reportsSchema = z.object(columnOf(TABLE, 'report')).partial();
export type Reports = z.output<typeof reportsSchema>;

export const operationsSchema = rowsNamed(
  Object.values(WORKLOADS).flatMap((kind) => kind.operations?.names ?? []),
);

export function workloadKindOf(workload: Workload): WorkloadKind {
  return WORKLOADS[workload.kind];
}

/** The line of a table for a stored workload, whose kind may be unknown by now. */
export function lineFor<Line>(
  table: Record<WorkloadName, Line>,
  { kind }: { kind: string },
): Line | undefined {
  return Object.hasOwn(table, kind) ? table[kind as WorkloadName] : undefined;
}

/** What each workload makes of its own report, if the run has one. */
export function readReports<Item>(
  run: Reports,
  read: (kind: WorkloadKind, report: unknown) => Item[] | undefined,
): Item[] {
  return namesOf(TABLE).flatMap((name) => (run[name] && read(TABLE[name], run[name])) ?? []);
}
