import { LIVE_STREAM_TTL_MS } from '../../protocol/redis-keys.ts';
import { readRoster } from './agent-roster.ts';
import type { RedisContext } from './context.ts';
import { attemptOfLease, groupOfLease } from './lease.ts';

async function keysStartingWith({ redis }: RedisContext, start: string): Promise<string[]> {
  const match = `${start.replace(/[*?[\]\\]/g, '\\$&')}*`;
  const found: string[] = [];
  for await (const batch of redis.scanStream({ match, count: 5000 })) found.push(...batch);
  return found;
}

async function liveAttempts(context: RedisContext): Promise<string[]> {
  const leaseKeys = await keysStartingWith(context, context.keys.lease(''));
  const leases = leaseKeys.length > 0 ? await context.redis.mget(leaseKeys) : [];
  return leases.flatMap((lease) => (lease ? [attemptOfLease(lease), groupOfLease(lease)] : []));
}

async function liveAgents(context: RedisContext): Promise<string[]> {
  return (await readRoster(context)).liveIds;
}

/** Removes what dead agents and orchestrators left in Redis. Any orchestrator may run it safely. */
export async function removeLeftovers(context: RedisContext): Promise<void> {
  const { redis, keys } = context;
  const owned = [
    [keys.board(''), liveAttempts],
    [keys.artifacts(''), liveAttempts],
    [`${keys.queuePrefix}:${keys.agentQueue('')}`, liveAgents],
    // Release 0.1.0 kept a copy of its waiting runs here.
    [`${keys.queuePrefix}:runs-`, (): string[] => []],
  ] as const;
  for (const [start, readOwners] of owned) {
    const found = await keysStartingWith(context, start);
    if (found.length === 0) continue;
    // Owners are read after the keys, since an owner is there before any key that matters.
    const owners = new Set(await readOwners(context));
    const orphans = found.filter((key) => !owners.has(key.slice(start.length).split(':')[0] ?? ''));
    if (orphans.length > 0) await redis.unlink(orphans);
  }
  const { deadIds } = await readRoster(context);
  if (deadIds.length > 0) await redis.srem(keys.agents, deadIds);
  // An agent's last words may have made one anew.
  for (const key of await keysStartingWith(context, keys.live('')))
    if ((await redis.pttl(key)) === -1) await redis.pexpire(key, LIVE_STREAM_TTL_MS);
}
