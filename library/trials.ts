import { tmpdir } from 'node:os';
import { type Check, runCheck } from '../agents/check.ts';
import { createScratch } from '../agents/linux/scratch.ts';
import { resolveSpec } from '../protocol/spec/resolve-spec.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { readReports, WORKLOADS, type WorkloadName } from '../protocol/spec/workloads/table.ts';
import { openSession, runExperiment, type Session, type SessionOptions } from './session.ts';

/* The only proof that a machine can run a workload is a run of it. */

/** It needs nothing but the testbed itself, so where it fails, all do. */
const BASIC: WorkloadName = 'transfer';

function trialOf(kind: WorkloadName): Spec {
  return resolveSpec({
    name: 'trial',
    timeout: '10min',
    offload: 'vflood',
    hosts: {
      shared: { neighbours: { count: 1, load: '10%' }, guests: { near: {} } },
      plain: { scheduler: 'none', guests: { far: {} } },
    },
    workload: { kind, ...WORKLOADS[kind].trial.settings },
  });
}

/** Runs the least experiment of each kind on a private testbed, and keeps no result. */
export async function tryWorkloads(
  kinds: WorkloadName[],
  options: Pick<SessionOptions, 'state' | 'signal'>,
): Promise<Map<WorkloadName, Check>> {
  const checks = new Map<WorkloadName, Check>();
  const scratch = createScratch(tmpdir());
  let session: Session | undefined;
  async function tryOne(kind: WorkloadName): Promise<void> {
    const spec = trialOf(kind);
    session ??= await openSession({
      ...options,
      data: scratch.path,
      onlySpec: spec,
      onEvent: (): void => {},
    });
    const { state, error, points } = await runExperiment(spec, session);
    if (state !== 'completed') throw new Error(error ?? state);
    const runs = points.flatMap((point) => point.runs);
    const [flaw] = runs.flatMap((run) => readReports(run, (each, report) => each.notes?.(report)));
    if (flaw) throw new Error(flaw);
  }
  try {
    for (const kind of new Set([BASIC, ...kinds])) {
      const required = kind === BASIC;
      const remedy = `Until that is mended, ${required ? 'no experiment runs' : `the ${kind} workload fails`}.`;
      const check = await runCheck({ name: WORKLOADS[kind].trial.proves, required, remedy }, () =>
        tryOne(kind),
      );
      checks.set(kind, check);
      if (options.signal.aborted || (required && check.problem)) break;
    }
  } finally {
    await session?.close();
    await scratch.remove();
  }
  return checks;
}
