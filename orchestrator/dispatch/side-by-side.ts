import { plural } from '../../analysis/wording/format.ts';
import type { Run } from '../../protocol/result/result.ts';
import { sum } from '../../util/statistics.ts';

/*
 * Light runs of one experiment share the cores that one run is otherwise given. They form a group,
 * which is set up together and then measures together, so no run measures while another sets up.
 */

/** Of a run's two cores. The rest is for the agents, and for bursts that fall together. */
const GROUP_CORES = 0.7;
const MOST_RUNS = 8;
/** A group may use this many times the CPU that it was admitted for. */
const LEEWAY = 2;

/** The first, and as many of the others as fit beside it. */
export function groupOf<Candidate>(
  [first, ...others]: [Candidate, ...Candidate[]],
  coresOf: (candidate: Candidate) => number,
): Candidate[] {
  const group = [first];
  let cores = coresOf(first);
  for (const other of others) {
    if (group.length === MOST_RUNS) break;
    const withOther = cores + coresOf(other);
    if (withOther > GROUP_CORES) continue;
    group.push(other);
    cores = withOther;
  }
  return group;
}

export function isLight(cores: number): boolean {
  return cores < GROUP_CORES;
}

/** The real CPU that a run's dom0s and guests kept busy while it measured. */
export function coresUsedBy({ hosts }: Pick<Run, 'hosts'>): number {
  const shares = Object.values(hosts).map(({ dom0, guests }) => {
    const cpuMs = dom0.cpuMs + sum(Object.values(guests).map((guest) => guest.cpuMs));
    return cpuMs / Math.max(1, dom0.elapsedMs);
  });
  return sum(shares);
}

/** Why a run that had company may be the worse for it. Then it is done again alone. */
export function whySpoiled(run: Run, admittedCores: number): string | undefined {
  if (!run.beside) return undefined;
  const cores = coresUsedBy(run);
  const isHeavy = cores > LEEWAY * Math.max(admittedCores, GROUP_CORES / (run.beside + 1));
  const heavy = isHeavy ? `it used ${cores.toFixed(2)} cores` : undefined;
  const cause = run.error ?? run.fidelity?.reasons[0] ?? heavy;
  return cause && `beside ${plural(run.beside, 'other')} and is repeated alone: ${cause}`;
}
