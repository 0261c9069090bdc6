import type { Level, Logger } from 'pino';
import { LineProcess } from '../agents/linux/line-process.ts';
import type { SpareAgents } from '../orchestrator/dispatch/agent-supply.ts';
import { builtFile } from '../util/installation.ts';
import { allOrFirstError, deferred } from '../util/promises.ts';
import { Teardown } from '../util/teardown.ts';
import type { EmbeddedAgentOptions } from './embedded-agent.ts';
import { createSwitch, type Machine } from './network.ts';
import { type Service, supervise } from './supervise.ts';

const AGENT_STOP_GRACE_MS = 20_000;
/** Enough for eight runs of two hosts. */
const MOST_AGENTS = 16;
/** Twice what an agent, its dom0 and a small guest take, so that half the memory stays free. */
const BYTES_PER_SPARE_AGENT = 500e6;
const SPARE_IDLE_MS = 60_000;

type SharedOptions = Omit<EmbeddedAgentOptions, 'name' | 'underlayAddress'>;

function startAgentProcess(
  { namespace }: Machine,
  options: EmbeddedAgentOptions,
  logger: Logger,
): Service {
  const ready = deferred();
  function relay({
    level,
    msg,
    time: _time,
    ...fields
  }: {
    level: number;
    msg: string;
    time: number;
  }): void {
    if ('presence' in fields) ready.resolve();
    logger[(logger.levels.labels[level] ?? 'info') as Level](fields, msg);
  }
  const argv = [process.execPath, builtFile('embedded/embedded-agent.js')];
  const agent = namespace.enter(() => new LineProcess(argv, relay));
  agent.send(options);
  return {
    ready: ready.promise,
    ended: agent.ended,
    stop: (): Promise<void> => agent.stop(AGENT_STOP_GRACE_MS),
  };
}

/** The embedded testbed's agents: those that stay, and spare ones for runs side by side. */
export class AgentPool implements SpareAgents {
  /** In the order of their numbers. */
  private readonly running: Teardown[] = [];
  private readonly machines: Machine[] = [];
  private changing: Promise<unknown> = Promise.resolve();
  private idleTimer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly standing: number,
    private readonly addMachines: (count: number) => Promise<Machine[]>,
    private readonly options: SharedOptions,
    private readonly logger: Logger,
  ) {}

  static async start(
    standing: number,
    options: SharedOptions,
    teardown: Teardown,
    logger: Logger,
  ): Promise<AgentPool> {
    // Machines are added later than the pool is, but must go after their agents.
    const network = new Teardown();
    teardown.add(() => network.run());
    const pool = new AgentPool(standing, await createSwitch(network), options, logger);
    teardown.add(() => pool.close());
    await pool.startUpTo(standing);
    return pool;
  }

  growTo(agents: number): Promise<void> {
    return this.change(() => {
      const affordable = Math.floor(process.availableMemory() / BYTES_PER_SPARE_AGENT);
      return this.startUpTo(Math.min(agents, MOST_AGENTS, this.running.length + affordable));
    });
  }

  setIdle(isIdle: boolean): void {
    clearTimeout(this.idleTimer);
    const shrink = (): Promise<void> => this.change(() => this.stopFrom(this.standing));
    if (isIdle) this.idleTimer = setTimeout(shrink, SPARE_IDLE_MS).unref();
  }

  private close(): Promise<void> {
    clearTimeout(this.idleTimer);
    return this.change(() => this.stopFrom(0));
  }

  /** One change at a time. Runs go on with the agents that there are, so a failure is only told. */
  private change(work: () => Promise<void>): Promise<void> {
    const done = this.changing
      .then(work)
      .catch((error: unknown) => this.logger.warn({ err: error }, 'cannot change the agents'));
    this.changing = done;
    return done;
  }

  /** All or none. */
  private async startUpTo(agents: number): Promise<void> {
    const before = this.running.length;
    if (agents > this.machines.length)
      this.machines.push(...(await this.addMachines(agents - this.machines.length)));
    const starting = this.machines.slice(before, agents).map((machine): Promise<void> => {
      const teardown = new Teardown();
      const name = `agent-${this.running.push(teardown)}`;
      const options = { ...this.options, name, underlayAddress: machine.address };
      const start = (): Service => startAgentProcess(machine, options, this.logger);
      return supervise(name, start, teardown, this.logger);
    });
    await allOrFirstError(starting).catch(async (error: unknown): Promise<never> => {
      await this.stopFrom(before);
      throw error;
    });
  }

  private async stopFrom(index: number): Promise<void> {
    const errors = await Promise.all(this.running.splice(index).map((agent) => agent.run()));
    for (const err of errors.flat()) this.logger.error({ err }, 'clean-up failed');
  }
}
