import type { Redis } from 'ioredis';
import type { AgentJob } from '../../protocol/messages.ts';
import { monotonicMs } from '../../util/clock.ts';
import type { Board } from './board.ts';

const PROBES = 16;

export interface ClockEstimate {
  /** Added to this machine's monotonic clock, it gives the Redis server's Unix time. */
  offsetMs: number;
  errorMs: number;
}

/** Cristian's algorithm: the quickest exchange wins, and errs by half its round trip at most. */
async function estimateClock(redis: Redis): Promise<ClockEstimate> {
  let best: ClockEstimate = { offsetMs: 0, errorMs: Number.POSITIVE_INFINITY };
  for (let probe = 0; probe < PROBES; probe++) {
    const sentMs = monotonicMs();
    const [seconds, microseconds] = await redis.time();
    const errorMs = (monotonicMs() - sentMs) / 2;
    const serverMs = Number(seconds) * 1e3 + Number(microseconds) / 1e3;
    if (errorMs < best.errorMs) best = { offsetMs: serverMs - (sentMs + errorMs), errorMs };
  }
  return best;
}

/** One estimate for each machine. Agents that share a clock must share it, or they would differ. */
export async function shareClocks(
  topic: string,
  job: AgentJob,
  agentId: string,
  board: Board,
  redis: Redis,
): Promise<Map<string, ClockEstimate>> {
  const speakers = new Map(
    Object.values(job.placement).map(({ machineId, id }) => [machineId, id]),
  );
  const shared = [...speakers].map(
    async ([machineId, speakerId]): Promise<[string, ClockEstimate]> => {
      const key = `${topic}/${machineId}`;
      if (speakerId === agentId) await board.post(key, await estimateClock(redis));
      return [machineId, await board.waitFor(key)];
    },
  );
  return new Map(await Promise.all(shared));
}

/** The most that two machines' times may have differed, with their drift during the run. */
export function worstClockErrorMs(
  first: Map<string, ClockEstimate>,
  last: Map<string, ClockEstimate>,
): number {
  if (first.size < 2) return 0;
  const errorsMs = [...first].map(([machineId, before]): number => {
    const after = last.get(machineId) ?? before;
    return Math.max(before.errorMs, after.errorMs + Math.abs(after.offsetMs - before.offsetMs));
  });
  const [worstMs = 0, nextMs = 0] = errorsMs.sort((a, b) => b - a);
  return worstMs + nextMs;
}
