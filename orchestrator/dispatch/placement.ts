import type { AgentPresence } from '../../protocol/messages.ts';
import { needsOf } from '../../protocol/spec/checks/demands.ts';
import type { Need } from '../../protocol/spec/kinds.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import type { WorkloadName } from '../../protocol/spec/workloads/table.ts';
import { VERSION } from '../../util/installation.ts';
import { sum } from '../../util/statistics.ts';
import type { LiveAgent } from './agent-roster.ts';
import { groupOfLease, type Placement } from './lease.ts';

/** One core for dom0s, which must wake on time, and one for the guests' programs. */
const CORES_PER_RUN = 2;

export function runsAtOnce(cores: number): number {
  return Math.max(1, Math.floor(cores / CORES_PER_RUN));
}

/** All that placing a run needs to know of its spec. */
export interface Demand {
  hosts: number;
  workload: WorkloadName;
  needs: Need[];
  /** Equal for equal demands. */
  key: string;
}

export function demandOf(spec: RunSpec): Demand {
  const needs = [...new Map([...needsOf(spec)].map((need) => [need.what, need])).values()];
  const demand = { hosts: Object.keys(spec.hosts).length, workload: spec.workload.kind, needs };
  return { ...demand, key: JSON.stringify(demand) };
}

interface Requirement {
  what: string;
  metBy(agent: AgentPresence): boolean;
}

function requirementsOf({ workload: kind, needs }: Demand): Requirement[] {
  return [
    { what: `version ${VERSION} of vflood-testbed`, metBy: ({ version }) => version === VERSION },
    {
      what: `the programs of the ${kind} workload`,
      metBy: ({ capabilities }) => capabilities.workloads.includes(kind),
    },
    ...needs.map(({ what, capability }) => ({
      what,
      metBy: ({ capabilities }: AgentPresence): boolean => capabilities[capability] === true,
    })),
  ];
}

function fitting<Agent extends AgentPresence>(demand: Demand, agents: Agent[]): Agent[] {
  const requirements = requirementsOf(demand);
  return agents.filter((agent) => requirements.every(({ metBy }) => metBy(agent)));
}

function capacityOf(agents: AgentPresence[]): number {
  return sum(agents.map((agent) => agent.maxHosts));
}

/** Why these agents could not carry the run even if all were free, and `moreHosts` were added. */
export function shortageOf(
  demand: Demand,
  agents: AgentPresence[],
  moreHosts = 0,
): string | undefined {
  const able = fitting(demand, agents);
  const capacity = capacityOf(able) + moreHosts;
  const lacking = requirementsOf(demand)
    .filter(({ metBy }) => !agents.every(metBy))
    .map(({ what }) => what)
    .join('; and ');
  if (able.length === 0 && agents.length > 0) {
    return `no agent has ${lacking}. \`vflood doctor\` on an agent's machine gives the remedy`;
  }
  if (capacity >= demand.hosts) return undefined;
  if (capacity === 0) return 'no agent is connected. Start one with `vflood agent`';
  const unfit = lacking ? ` (${agents.length - able.length} more lack ${lacking})` : '';
  return (
    `a run needs ${demand.hosts} hosts, and the agents can carry ${capacity}${unfit}. ` +
    'Start more with `vflood agent` or `docker compose up --scale agent=N`'
  );
}

export interface Admission {
  maxParallelRuns?: number;
  /** The id of a group that the run joins, and whose cores it shares. */
  joins?: string;
}

/** The agents whose machines can carry one more run, or group of light runs, faithfully. */
export function withSpareCpu(
  agents: LiveAgent[],
  { maxParallelRuns, joins }: Admission,
): LiveAgent[] {
  const groupsOn = new Map(agents.map(({ machineId }) => [machineId, new Set<string>()]));
  for (const { machineId, lease } of agents)
    if (lease && groupOfLease(lease) !== joins) groupsOn.get(machineId)?.add(groupOfLease(lease));
  return agents.filter(({ machineId, capabilities }) => {
    const allowed = maxParallelRuns ?? runsAtOnce(capabilities.cores);
    return (groupsOn.get(machineId)?.size ?? 0) < allowed;
  });
}

/**
 * Undefined while the run must wait. It waits for an agent per host wherever that many exist, so
 * that how a run is laid out never depends on what else is running. It spans as few machines, and
 * so as few clocks, as it can.
 */
export function place(
  demand: Demand,
  agents: LiveAgent[],
  admission: Admission = {},
): Placement | undefined {
  const { hosts } = demand;
  const wanted = Math.min(hosts, fitting(demand, agents).length);
  const free = fitting(demand, withSpareCpu(agents, admission)).filter(
    ({ lease }) => lease === null,
  );
  const freeBeside = ({ machineId }: LiveAgent): number =>
    free.filter((other) => other.machineId === machineId).length;
  const chosen = free
    .toSorted((a, b) => freeBeside(b) - freeBeside(a) || a.machineId.localeCompare(b.machineId))
    .slice(0, wanted);
  if (chosen.length < wanted || capacityOf(chosen) < hosts) return undefined;
  const inRound = (_: unknown, round: number): LiveAgent[] =>
    chosen.filter((agent) => agent.maxHosts > round);
  return Array.from({ length: hosts }, inRound).flat().slice(0, hosts);
}
