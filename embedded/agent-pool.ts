import type { Level, Logger } from 'pino';
import { LineProcess } from '../agents/linux/line-process.ts';
import type { SpareAgents } from '../orchestrator/dispatch/agent-supply.ts';
import { builtFile } from '../util/installation.ts';
import { allOrFirstError, type Deferred, deferred } from '../util/promises.ts';
import type { Teardown } from '../util/teardown.ts';
import type { Order } from './embedded-agent.ts';
import { createMachines, type Machine } from './network.ts';
import { type Service, supervise } from './supervise.ts';

const AGENT_STOP_GRACE_MS = 20_000;
/** Enough for eight runs of two hosts. */
const MOST_AGENTS = 16;
/** Twice what a host with a small guest takes, so that half the memory stays free. */
const BYTES_PER_SPARE_AGENT = 300e6;
const SPARE_IDLE_MS = 60_000;

type SharedOptions = Omit<Order, 'names' | 'underlayAddress'>;
type Line = { carriedOut: true } | { level: number; msg: string; time: number };

interface AgentProcess extends Service {
  /** Resolves once it has just these agents, or has died. */
  keep(names: string[]): Promise<unknown>;
}

function startAgentProcess(
  { namespace, address }: Machine,
  options: SharedOptions,
  firstName: string,
  logger: Logger,
): AgentProcess {
  const orders: Deferred<void>[] = [];
  function relay(line: Line): void {
    if ('carriedOut' in line) orders.shift()?.resolve();
    else {
      const { level, msg, time: _time, ...fields } = line;
      logger[(logger.levels.labels[level] ?? 'info') as Level](fields, msg);
    }
  }
  const argv = [process.execPath, builtFile('embedded/embedded-agent.js')];
  const env = { TMPDIR: process.env.TMPDIR ?? process.env.TMP ?? process.env.TEMP };
  const child = namespace.enter(() => new LineProcess<Order, Line>(argv, relay, [], env));
  function order(names: string[]): Promise<void> {
    const done = deferred();
    orders.push(done);
    child.send({ ...options, underlayAddress: address, names });
    return done.promise;
  }
  return {
    ready: order([firstName]),
    ended: child.ended,
    keep: (names): Promise<unknown> => Promise.race([order(names), child.ended]),
    stop: (): Promise<void> => child.stop(AGENT_STOP_GRACE_MS),
  };
}

/** Starts an agent on each of `count` machines. Gives the way to add more beside them. */
export async function startAgents(
  count: number,
  options: SharedOptions,
  teardown: Teardown,
  logger: Logger,
): Promise<SpareAgents> {
  const nameOf = (index: number): string => `agent-${index + 1}`;
  const processes: AgentProcess[] = [];
  await allOrFirstError(
    (await createMachines(count, teardown)).map((machine, index): Promise<void> => {
      const start = (): Service => {
        processes[index] = startAgentProcess(machine, options, nameOf(index), logger);
        return processes[index];
      };
      return supervise(nameOf(index), start, teardown, logger);
    }),
  );

  let total = count;
  /** Agents are dealt out in turn, so that a run's hosts are on different machines. */
  async function resize(agents: number): Promise<void> {
    total = agents;
    const all = Array.from({ length: agents }, (_, index) => nameOf(index));
    await Promise.all(
      processes.map((each, own) => each.keep(all.filter((_, index) => index % count === own))),
    );
  }
  let idleTimer: NodeJS.Timeout | undefined;
  return {
    growTo(agents: number): Promise<void> {
      const affordable = Math.floor(process.availableMemory() / BYTES_PER_SPARE_AGENT);
      return resize(Math.max(total, Math.min(agents, MOST_AGENTS, affordable)));
    },
    setIdle(isIdle: boolean): void {
      clearTimeout(idleTimer);
      if (isIdle && total > count) idleTimer = setTimeout(resize, SPARE_IDLE_MS, count).unref();
    },
  };
}
