import type { AgentReport } from '../../protocol/messages.ts';
import type { Observations } from '../../protocol/result/evidence.ts';
import { reportsSchema } from '../../protocol/spec/workloads/table.ts';

export type Failure = NonNullable<AgentReport['failure']>;

/** Each of these can bring about those after it. */
const ROOT_CAUSE_FIRST: Failure['cause'][] = ['stop', 'testbed', 'workload', 'peer'];

function mergeObservations(reports: AgentReport[]): Record<string, Observations> {
  const merged = new Map<string, Observations>();
  for (const [name, observations] of reports.flatMap((report) =>
    Object.entries(report.observations),
  )) {
    merged.set(name, {
      ...observations,
      values: (merged.get(name)?.values ?? []).concat(observations.values),
    });
  }
  return Object.fromEntries(merged);
}

export function rootCauseOf(reports: AgentReport[]): Failure | undefined {
  const failures = reports.flatMap((report) => report.failure ?? []);
  const [root] = ROOT_CAUSE_FIRST.flatMap((wanted) =>
    failures.filter(({ cause }) => cause === wanted),
  );
  return root;
}

/** The whole run, from its agents' parts. `root` is a failure that the orchestrator found. */
export function mergeReports(reports: AgentReport[], root = rootCauseOf(reports)): AgentReport {
  // A server that met a limit may live on, and leave it to its client to fail.
  const limits = reports.flatMap(({ failure }) => failure?.limitsMet ?? []).join('; ');
  return {
    // A workload's own report comes from one of its guests.
    ...reportsSchema.parse(Object.assign({}, ...reports)),
    observations: mergeObservations(reports),
    outputs: reports.flatMap((report) => report.outputs).sort((a, b) => a.step - b.step),
    hosts: Object.assign({}, ...reports.map((report) => report.hosts)),
    clockErrorMs: Math.max(0, ...reports.map((report) => report.clockErrorMs)),
    samples: reports.flatMap((report) => report.samples).sort((a, b) => a.atSec - b.atSec),
    incidents: reports.flatMap((report) => report.incidents).sort((a, b) => a.atSec - b.atSec),
    artifacts: reports.flatMap((report) => report.artifacts),
    doubts: reports.flatMap((report) => report.doubts),
    failure: root && { cause: root.cause, message: root.message + (limits && ` (${limits})`) },
  };
}
