import { randomUUID } from 'node:crypto';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { sum } from '../../util/statistics.ts';
import { needingRedis, Refusal } from '../refusal.ts';
import { type LiveAgent, readRoster } from './agent-roster.ts';
import type { AgentSupply } from './agent-supply.ts';
import type { RedisContext } from './context.ts';
import { Lease, leaveLine, takeAgents } from './lease.ts';
import { hostCount, place, shortageOf, withSpareCpu } from './placement.ts';

/** How often waiting runs look for new agents, and for those that another orchestrator freed. */
const LOOK_AGAIN_MS = 250;
/** Lets an agent restart. Together with the time to notice its death, it stays under 30 s. */
const AGENT_WAIT_MS = 15_000;
const SUPPLIED_AGENT_WAIT_MS = 120_000;

export interface LeaseLineOptions {
  /** Runs at once on one machine. @defaultValue one for every two cores */
  maxParallelRuns?: number;
  agentSupply?: AgentSupply;
  /**
   * How long an experiment under way waits when too few agents are left.
   * @defaultValue 15 s; 120 s with a supply
   */
  agentWaitMs?: number;
}

/** A run's experiment has not begun, or is under way, or the run is a retry, which goes first. */
export type Standing = 'new' | 'under-way' | 'retry';

interface Waiter {
  spec: RunSpec;
  standing: Standing;
  shortSinceMs?: number;
  grant(lease: Lease): void;
  refuse(error: unknown): void;
}

/** Gives agents to runs in order of arrival. None overtakes a run that waits for busy agents. */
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
  acquire(spec: RunSpec, signal: AbortSignal, standing: Standing): Promise<Lease> {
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
        spec,
        standing,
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
        standing === 'retry' ? [waiter, ...this.waiters] : [...this.waiters, waiter],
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
    const { agents } = await readRoster(this.context);
    let blocked = false;
    for (const waiter of this.waiters) {
      if (!this.waiters.has(waiter)) continue;
      const shortage = shortageOf(waiter.spec, agents);
      if (shortage) this.noteShortage(waiter, shortage);
      else {
        waiter.shortSinceMs = undefined;
        blocked ||= !(await this.tryToLease(waiter, agents));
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

  private async tryToLease(waiter: Waiter, agents: LiveAgent[]): Promise<boolean> {
    const attemptId = randomUUID();
    const placement = place(waiter.spec, agents, this.options.maxParallelRuns);
    const taken = await takeAgents(this.context, this.id, attemptId, agents, placement);
    if (!taken || !placement) return false;
    const chosen = new Set(placement.values());
    for (const agent of agents) if (chosen.has(agent)) agent.lease = attemptId;
    const lease: Lease = new Lease(this.context, attemptId, placement, () => {
      this.leases.delete(lease);
      this.wake();
    });
    this.leases.add(lease);
    waiter.grant(lease);
    return true;
  }

  /** More agents help the next run only if some machine has CPU to spare for it. */
  private tellSupply(agents: LiveAgent[]): void {
    const waiting = [...this.waiters].map(({ spec }) => hostCount(spec));
    const underWay = sum([...this.leases].map(({ placement }) => placement.size));
    const next =
      withSpareCpu(agents, this.options.maxParallelRuns).length > 0 ? (waiting[0] ?? 0) : 0;
    const wanted = Math.max(underWay + next, ...waiting);
    if (wanted !== this.hostsWanted) this.options.agentSupply?.setHostsWanted(wanted);
    this.hostsWanted = wanted;
  }
}
