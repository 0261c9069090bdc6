import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { RedisKeys } from '../../protocol/redis-keys.ts';
import { connectDocker } from '../../util/docker-client.ts';
import { connectRedis } from '../../util/redis-client.ts';
import { readRoster } from '../dispatch/agent-roster.ts';
import type { AgentSupply } from '../dispatch/agent-supply.ts';
import { AgentContainers } from './agent-containers.ts';
import { type AgentView, type ScalingLimits, ScalingPolicy } from './scaling-policy.ts';

const CHECK_INTERVAL_MS = 2000;
const RETIRING_LEASE_MS = 30_000;
const REDIS_TIMEOUT_MS = 5000;

export interface AutoscalerOptions extends ScalingLimits {
  dockerSocket: string;
  redisUrl: string;
  redisPrefix?: string;
  logger: Logger;
}

/** Starts agent containers while the queue lacks hosts, and removes idle and orphaned ones. */
export class Autoscaler implements AgentSupply {
  private readonly policy: ScalingPolicy;
  private readonly redis: Redis;
  private readonly keys: RedisKeys;
  private readonly timer: NodeJS.Timeout;
  private hostsWanted = 0;
  private agentsSupplied = 0;
  /** True at first, since an earlier orchestrator may have left some. */
  private mayHaveContainers = true;
  private check: Promise<void> | undefined;
  private closed = false;

  private constructor(
    private readonly options: AutoscalerOptions,
    private readonly containers: AgentContainers,
  ) {
    this.policy = new ScalingPolicy(options);
    this.keys = new RedisKeys(options.redisPrefix);
    this.redis = connectRedis(options.redisUrl, { commandTimeout: REDIS_TIMEOUT_MS });
    this.timer = setInterval(() => this.checkSoon(), CHECK_INTERVAL_MS);
  }

  static async start(options: AutoscalerOptions): Promise<Autoscaler> {
    const docker = await connectDocker(options.dockerSocket);
    return new Autoscaler(options, await AgentContainers.ofOwnProject(docker));
  }

  get maxHosts(): number {
    return Math.max(0, this.options.maxContainers - this.agentsSupplied);
  }

  setHostsWanted(hosts: number): void {
    this.hostsWanted = hosts;
    this.checkSoon();
  }

  /** Removes every container that it started. Stop the orchestrator first. */
  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    await this.check;
    this.redis.disconnect();
    const containers = await this.containers.list();
    await Promise.all(containers.map(({ name }) => this.containers.remove(name)));
  }

  private checkSoon(): void {
    if (this.closed || (this.hostsWanted === 0 && !this.mayHaveContainers)) return;
    this.check ??= this.scale()
      .catch((error: Error): void =>
        this.options.logger.warn(`cannot scale the agents: ${error.message}`),
      )
      .finally((): void => {
        this.check = undefined;
      });
  }

  private async scale(): Promise<void> {
    const [containers, agents] = await Promise.all([this.containers.list(), this.readAgents()]);
    const view = { hostsWanted: this.hostsWanted, containers, agents };
    const { start, retire, orphans } = this.policy.plan(view, performance.now());
    this.mayHaveContainers = containers.length + start > 0;
    const staying = agents.filter(
      (agent) => !retire.includes(agent) && !orphans.includes(agent.name),
    );
    this.agentsSupplied = containers.filter(({ name }) =>
      staying.some((agent) => agent.name === name),
    ).length;
    await Promise.all([
      ...orphans.map((name) => this.removeOrphan(name)),
      ...retire.map((agent) => this.retire(agent)),
    ]);
    for (let started = 0; started < start && !this.closed; started++) {
      const container = await this.containers.start();
      this.options.logger.info({ container }, 'started an agent container');
    }
  }

  private async readAgents(): Promise<AgentView[]> {
    const { agents } = await readRoster({
      redis: this.redis,
      keys: this.keys,
      logger: this.options.logger,
    });
    return agents.map(({ id, name, lease }) => ({ id, name, leased: lease !== null }));
  }

  private async removeOrphan(name: string): Promise<void> {
    const lastWords = await this.containers.lastWords(name).catch((): undefined => undefined);
    await this.containers.remove(name);
    const { logger } = this.options;
    logger.warn({ container: name, lastWords }, 'removed a container that had no live agent');
  }

  private async retire({ id, name }: AgentView): Promise<void> {
    // Holding its lease keeps a run from landing on the agent while it stops.
    if (!(await this.redis.set(this.keys.lease(id), 'retiring', 'PX', RETIRING_LEASE_MS, 'NX')))
      return;
    await this.containers.remove(name);
    this.options.logger.info({ container: name }, 'removed an idle agent container');
  }
}
