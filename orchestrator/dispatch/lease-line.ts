import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { sum } from '../../util/statistics.ts';
import { needingRedis, Refusal } from '../refusal.ts';
import { type LiveAgent, readRoster } from './agent-roster.ts';
import type { AgentSupply, SpareAgents } from './agent-supply.ts';
import type { RedisContext } from './context.ts';
import { attemptInGroup, Lease, leaveLine, takeAgents } from './lease.ts';
import { hostCount, place, shortageOf, withSpareCpu } from './placement.ts';
import { groupOf, isLight } from './side-by-side.ts';

/** How often waiting runs look for new agents, and for those that another orchestrator freed. */
const LOOK_AGAIN_MS = 250;
/** Lets an agent restart. Together with the time to notice its death, it stays under 30 s. */
const AGENT_WAIT_MS = 15_000;
const SUPPLIED_AGENT_WAIT_MS = 120_000;
/** An experiment's runs reach the line one by one. This long after the last, no more are coming. */
const GATHER_MS = 60;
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
  /**
   * How long an experiment under way waits when too few agents are left.
   * @defaultValue 15 s; 120 s with a supply
   */
  agentWaitMs?: number;
}

/** A run's experiment has not begun, or is under way, or the run is a retry, which goes first. */
export type Standing = 'new' | 'under-way' | 'retry';

export interface LeaseRequest {
  spec: RunSpec;
  standing: Standing;
  /** Lets it go beside others of its experiment, by the real CPU that it is expected to use. */
  sharing?: { experimentId: string; cores(): number };
}

interface Waiter extends LeaseRequest {
  shortSinceMs?: number;
  grant(lease: Lease): void;
  refuse(error: unknown): void;
}

function coresOf({ sharing }: LeaseRequest): number {
  return sharing?.cores() ?? Number.POSITIVE_INFINITY;
}

/**
 * Gives agents to runs in order of arrival. None overtakes a run that waits for busy agents, except
 * to go beside an earlier one.
 */
export class LeaseLine {
  private readonly id = randomUUID();
  private waiters = new Set<Waiter>();
  private readonly leases = new Set<Lease>();
  private timer: NodeJS.Timeout | undefined;
  private serving: Promise<void> = Promise.resolve();
  private wakePending = false;
  private hostsWanted = 0;

  constructor(
    private readonly context: RedisContext,
    private readonly options: LeaseLineOptions,
  ) {}

  /** Refuses runs that neither the present agents nor the supply could ever carry. */
  async checkCapacity(specs: RunSpec[]): Promise<void> {
    // A Redis whose disk is full still answers reads, but not a ping.
    const [{ agents }] = await needingRedis(
      Promise.all([readRoster(this.context), this.context.redis.ping()]),
    );
    for (const spec of specs) {
      const shortage = shortageOf(spec, agents, this.options.agentSupply?.maxHosts);
      if (shortage) throw new Refusal('no-agents', shortage);
    }
  }

  /** Rejects when the signal fires, or when too few agents are left for too long. */
  acquire(request: LeaseRequest, signal: AbortSignal): Promise<Lease> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leave = (): void => {
        this.waiters.delete(waiter);
        signal.removeEventListener('abort', abort);
      };
      const abort = (): void => {
        waiter.refuse(signal.reason);
        this.wake();
      };
      const waiter: Waiter = {
        ...request,
        grant: (lease: Lease): void => {
          leave();
          if (signal.aborted) void lease.release();
          else resolve(lease);
        },
        refuse: (error: unknown): void => {
          leave();
          reject(error);
        },
      };
      signal.addEventListener('abort', abort);
      this.waiters = new Set(
        request.standing === 'retry' ? [waiter, ...this.waiters] : [...this.waiters, waiter],
      );
      this.wake();
    });
  }

  /** Resolves once the line has dealt with everything so far. */
  settled(): Promise<void> {
    return this.serving;
  }

  private wake(): void {
    if (this.wakePending) return;
    this.wakePending = true;
    this.serving = this.serving.then(async () => {
      this.wakePending = false;
      await this.serve().catch((error: unknown) => {
        this.context.logger.debug({ err: error }, 'could not lease agents');
        // Agents cannot announce themselves while Redis is away, so that time does not count.
        for (const waiter of this.waiters) waiter.shortSinceMs = undefined;
      });
      clearTimeout(this.timer);
      if (this.waiters.size > 0) this.timer = setTimeout(() => this.wake(), LOOK_AGAIN_MS).unref();
    });
  }

  private async serve(): Promise<void> {
    if (this.waiters.size > 0) this.options.spareAgents?.setIdle(false);
    let { agents } = await readRoster(this.context);
    let blocked = false;
    for (const waiter of this.waiters) {
      if (!this.waiters.has(waiter)) continue;
      const shortage = shortageOf(waiter.spec, agents);
      if (shortage) this.noteShortage(waiter, shortage);
      else {
        waiter.shortSinceMs = undefined;
        if (blocked) continue;
        const group = await this.gatherAround(waiter, agents);
        if (group.length > 1) ({ agents } = await readRoster(this.context));
        blocked = !(await this.admit(group, agents));
      }
    }
    if (!blocked) await leaveLine(this.context, this.id);
    this.tellSupply(agents);
  }

  private noteShortage(waiter: Waiter, shortage: string): void {
    const { agentSupply, agentWaitMs = agentSupply ? SUPPLIED_AGENT_WAIT_MS : AGENT_WAIT_MS } =
      this.options;
    if (waiter.shortSinceMs === undefined) this.context.logger.warn(`a run waits: ${shortage}`);
    waiter.shortSinceMs ??= performance.now();
    // An experiment that has not begun waits for ever, so the queue outlasts an agent upgrade.
    if (waiter.standing === 'new' && !agentSupply) return;
    if (performance.now() - waiter.shortSinceMs >= agentWaitMs)
      waiter.refuse(new Refusal('no-agents', shortage));
  }

  /** The runs that should go with the first, which has agents started for them if it can. */
  private async gatherAround(first: Waiter, agents: LiveAgent[]): Promise<Waiter[]> {
    const { maxParallelRuns, spareAgents } = this.options;
    if (maxParallelRuns !== undefined || !isLight(coresOf(first)) || !place(first.spec, agents))
      return [first];
    for (let seen = 0; this.waiters.size > seen; await sleep(GATHER_MS)) seen = this.waiters.size;
    const alike = [...this.waiters].filter(
      (other) => other !== first && other.sharing?.experimentId === first.sharing?.experimentId,
    );
    const group = groupOf([first, ...alike], coresOf);
    const busy = agents.filter(({ lease }) => lease).length;
    if (group.length > 1)
      await spareAgents?.growTo(busy + sum(group.map(({ spec }) => hostCount(spec))));
    return group;
  }

  /** Leases agents to as many of the group as there are agents for. False if not to its first. */
  private async admit(group: Waiter[], agents: LiveAgent[]): Promise<boolean> {
    const id = randomUUID();
    const admitted: [Waiter, Lease][] = [];
    try {
      for (const waiter of group) {
        const lease = await this.lease(waiter.spec, agents, id, admitted.length);
        if (!lease) break;
        admitted.push([waiter, lease]);
      }
    } finally {
      const leased = admitted.flatMap(([, { placement }]) => [...placement.values()]);
      const agentIds = [...new Set(leased.map((agent) => agent.id))];
      const beside = admitted.length - 1;
      for (const [position, [waiter, lease]] of admitted.entries()) {
        const own = { id, agentIds, startAfterMs: position * STAGGER_MS };
        if (beside > 0) lease.company = { group: own, beside, cores: coresOf(waiter) };
        waiter.grant(lease);
      }
    }
    return admitted.length > 0;
  }

  private async lease(
    spec: RunSpec,
    agents: LiveAgent[],
    groupId: string,
    position: number,
  ): Promise<Lease | undefined> {
    const attemptId = attemptInGroup(groupId, position);
    const placement = place(spec, agents, { ...this.options, joins: groupId });
    const taken = await takeAgents(this.context, this.id, attemptId, agents, placement);
    if (!taken || !placement) return undefined;
    const chosen = new Set(placement.values());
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
  private tellSupply(agents: LiveAgent[]): void {
    const waiting = [...this.waiters].map(({ spec }) => hostCount(spec));
    const underWay = sum([...this.leases].map(({ placement }) => placement.size));
    const next = withSpareCpu(agents, this.options).length > 0 ? (waiting[0] ?? 0) : 0;
    const wanted = Math.max(underWay + next, ...waiting);
    if (wanted !== this.hostsWanted) this.options.agentSupply?.setHostsWanted(wanted);
    if (wanted === 0) this.options.spareAgents?.setIdle(true);
    this.hostsWanted = wanted;
  }
}
