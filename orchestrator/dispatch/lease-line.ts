import { randomUUID } from 'node:crypto';
import type { RunAddress } from '../../protocol/result/stored-files.ts';
import { sum } from '../../util/statistics.ts';
import { needingRedis, Refusal } from '../refusal.ts';
import { type LiveAgent, readRoster } from './agent-roster.ts';
import type { AgentSupply, SpareAgents } from './agent-supply.ts';
import type { RedisContext } from './context.ts';
import { attemptInGroup, Lease, leaveLine, takeAgents } from './lease.ts';
import { type Demand, place, shortageOf, withSpareCpu } from './placement.ts';
import { groupOf, isLight } from './side-by-side.ts';

/** How often waiting runs look for new agents, and for those that another orchestrator freed. */
const LOOK_AGAIN_MS = 250;
/**
 * A run's first packets meet cold code, so the runs of a group begin this far apart. It is no round
 * number, lest their programs' timers all fire together.
 */
const STAGGER_MS = 137;

export interface LeaseLineOptions {
  /** Runs at once on one machine. @defaultValue one, or a light group, for every two cores */
  maxParallelRuns?: number;
  agentSupply?: AgentSupply;
  spareAgents?: SpareAgents;
}

/** An experiment in the line. A run that waits is only an entry in its list, and holds nothing. */
export interface Applicant {
  /** In the order in which they should go. */
  waitingRuns(): readonly RunAddress[];
  demandOf(run: RunAddress): Demand;
  /** The real CPU that the run is expected to use; infinite if it must go alone. */
  coresOf(run: RunAddress): number;
  /** Takes the run off the list at once, and the lease over. */
  start(run: RunAddress, lease: Lease): void;
  /** After each look: who is connected, and for each waiting run, what it lacks even if all are free. */
  noteAgents(names: string[], shortages: (string | undefined)[]): void;
  /** Agents cannot announce themselves while Redis is away, so that time is not held against them. */
  noteRedisAway(): void;
}

/**
 * Gives agents to experiments in order of arrival. No run overtakes one that waits for busy agents,
 * except to go beside an earlier one. Any may overtake one that waits for absent agents.
 */
export class LeaseLine {
  private readonly id = randomUUID();
  private readonly applicants = new Set<Applicant>();
  private readonly leases = new Set<Lease>();
  private timer: NodeJS.Timeout | undefined;
  private serving: Promise<void> = Promise.resolve();
  private wakePending = false;
  private hostsWanted = 0;

  constructor(
    private readonly context: RedisContext,
    private readonly options: LeaseLineOptions,
  ) {}

  /** Refuses runs that neither the present agents nor the supply could carry. Gives the agents' names. */
  async checkCapacity(demands: Demand[]): Promise<string[]> {
    // A Redis whose disk is full still answers reads, but not a ping.
    const [{ agents }] = await needingRedis(
      Promise.all([readRoster(this.context), this.context.redis.ping()]),
    );
    for (const demand of demands) {
      const shortage = shortageOf(demand, agents, this.options.agentSupply?.maxHosts);
      if (shortage) throw new Refusal('no-agents', shortage);
    }
    return agents.map(({ name }) => name);
  }

  /** Gives the function by which it leaves. */
  join(applicant: Applicant): () => void {
    this.applicants.add(applicant);
    this.wake();
    return (): void => {
      this.applicants.delete(applicant);
      this.wake();
    };
  }

  /** Resolves once the line has dealt with everything so far. */
  settled(): Promise<void> {
    return this.serving;
  }

  /** Has it look at its applicants' lists without waiting for its timer. */
  wake(): void {
    if (this.wakePending) return;
    this.wakePending = true;
    this.serving = this.serving.then(async () => {
      this.wakePending = false;
      const hasWaitingRuns = await this.serve().catch((error: unknown): boolean => {
        this.context.logger.debug({ err: error }, 'could not lease agents');
        for (const applicant of this.applicants) applicant.noteRedisAway();
        return this.applicants.size > 0;
      });
      clearTimeout(this.timer);
      if (hasWaitingRuns) this.timer = setTimeout(() => this.wake(), LOOK_AGAIN_MS).unref();
    });
  }

  /** Gives whether any run still waits. */
  private async serve(): Promise<boolean> {
    if (this.applicants.size > 0) this.options.spareAgents?.setIdle(false);
    let { agents } = await readRoster(this.context);
    const names = agents.map(({ name }) => name);
    // Thousands of runs may wait, but they make few different demands.
    const shortages = new Map<string, string | undefined>();
    const shortageFor = (demand: Demand): string | undefined => {
      if (!shortages.has(demand.key))
        shortages.set(demand.key, this.explainShortage(demand, agents));
      return shortages.get(demand.key);
    };
    let blocked = false;
    const left: Demand[] = [];
    for (const applicant of this.applicants) {
      const canStart = (run: RunAddress): boolean => !shortageFor(applicant.demandOf(run));
      while (!blocked) {
        const [first, ...others] = applicant.waitingRuns().filter(canStart);
        if (!first) break;
        const group = await this.gather(applicant, [first, ...others], agents);
        if (group.length > 1) ({ agents } = await readRoster(this.context));
        blocked = !(await this.admit(applicant, group, agents));
      }
      const demands = applicant.waitingRuns().map((run) => applicant.demandOf(run));
      applicant.noteAgents(names, demands.map(shortageFor));
      left.push(...demands);
    }
    if (!blocked) await leaveLine(this.context, this.id);
    this.tellSupply(left, agents);
    return left.length > 0;
  }

  private explainShortage(demand: Demand, agents: LiveAgent[]): string | undefined {
    if (!shortageOf(demand, agents)) return undefined;
    const despiteSupply = shortageOf(demand, agents, this.options.agentSupply?.maxHosts);
    return (
      despiteSupply ?? `a run needs ${demand.hosts} hosts, and the autoscaler has yet to add some`
    );
  }

  /** The runs that should go with the first, which has agents started for them if it can. */
  private async gather(
    applicant: Applicant,
    runs: [RunAddress, ...RunAddress[]],
    agents: LiveAgent[],
  ): Promise<RunAddress[]> {
    const { maxParallelRuns, spareAgents } = this.options;
    const [first] = runs;
    const mayShare = maxParallelRuns === undefined && isLight(applicant.coresOf(first));
    if (!mayShare || !place(applicant.demandOf(first), agents)) return [first];
    const group = groupOf(runs, (run) => applicant.coresOf(run));
    const busy = agents.filter(({ lease }) => lease).length;
    if (group.length > 1)
      await spareAgents?.growTo(busy + sum(group.map((run) => applicant.demandOf(run).hosts)));
    return group;
  }

  /** Leases agents to as many of the group as there are agents for. False if not to its first. */
  private async admit(
    applicant: Applicant,
    group: RunAddress[],
    agents: LiveAgent[],
  ): Promise<boolean> {
    const id = randomUUID();
    const admitted: [RunAddress, Lease][] = [];
    try {
      for (const run of group) {
        const lease = await this.lease(applicant.demandOf(run), agents, id, admitted.length);
        if (!lease) break;
        admitted.push([run, lease]);
      }
    } finally {
      const leased = admitted.flatMap(([, { placement }]) => placement);
      const agentIds = [...new Set(leased.map((agent) => agent.id))];
      const beside = admitted.length - 1;
      for (const [position, [run, lease]] of admitted.entries()) {
        const own = { id, agentIds, startAfterMs: position * STAGGER_MS };
        if (beside > 0) lease.company = { group: own, beside, cores: applicant.coresOf(run) };
        applicant.start(run, lease);
      }
    }
    return admitted.length > 0;
  }

  private async lease(
    demand: Demand,
    agents: LiveAgent[],
    groupId: string,
    position: number,
  ): Promise<Lease | undefined> {
    const attemptId = attemptInGroup(groupId, position);
    const placement = place(demand, agents, { ...this.options, joins: groupId });
    const taken = await takeAgents(this.context, this.id, attemptId, agents, placement);
    if (!taken || !placement) return undefined;
    const chosen = new Set(placement);
    for (const agent of agents) if (chosen.has(agent)) agent.lease = attemptId;
    const lease: Lease = new Lease(this.context, attemptId, placement, () => {
      this.leases.delete(lease);
      const isLast = [...this.leases].every(({ company }) => company?.group.id !== groupId);
      const { redis, keys } = this.context;
      if (lease.company && isLast) redis.unlink(keys.board(groupId)).catch(() => {});
      this.wake();
    });
    this.leases.add(lease);
    return lease;
  }

  /** More agents help the next run only if some machine has CPU to spare for it. */
  private tellSupply(waiting: Demand[], agents: LiveAgent[]): void {
    const underWay = sum([...this.leases].map(({ placement }) => placement.length));
    const next = withSpareCpu(agents, this.options).length > 0 ? (waiting[0]?.hosts ?? 0) : 0;
    const wanted = waiting.reduce((most, { hosts }) => Math.max(most, hosts), underWay + next);
    if (wanted !== this.hostsWanted) this.options.agentSupply?.setHostsWanted(wanted);
    if (wanted === 0) this.options.spareAgents?.setIdle(true);
    this.hostsWanted = wanted;
  }
}
