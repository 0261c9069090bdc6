import { readRoster } from './agent-roster.ts';
import { type RedisContext, removeQueue } from './context.ts';
import { attemptOfLease, groupOfLease } from './lease.ts';

async function keysStartingWith({ redis }: RedisContext, start: string): Promise<string[]> {
  const match = `${start.replace(/[*?[\]\\]/g, '\\$&')}*`;
  const found: string[] = [];
  for await (const batch of redis.scanStream({ match, count: 5000 })) found.push(...batch);
  return found;
}

/** Removes what dead agents and orchestrators left in Redis. Any orchestrator may run it safely. */
export async function removeLeftovers(context: RedisContext): Promise<void> {
  const { redis, keys } = context;
  for (const id of (await readRoster(context)).deadIds) {
    await removeQueue(context, keys.agentQueue(id));
    await redis.srem(keys.agents, id);
  }
  for (const start of [keys.board(''), keys.artifact('', '').slice(0, -1)]) {
    const found = await keysStartingWith(context, start);
    if (found.length === 0) continue;
    // Leases are read after the keys: an attempt has its lease before it has any key.
    const leaseKeys = await keysStartingWith(context, keys.lease(''));
    const leases = leaseKeys.length > 0 ? await redis.mget(leaseKeys) : [];
    const liveAttempts = new Set(
      leases.flatMap((lease) => (lease ? [attemptOfLease(lease), groupOfLease(lease)] : [])),
    );
    const orphans = found.filter(
      (key) => !liveAttempts.has(key.slice(start.length).split(':')[0] as string),
    );
    if (orphans.length > 0) await redis.unlink(orphans);
  }
}
