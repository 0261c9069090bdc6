import type { AgentStatus } from '../../protocol/api.ts';
import {
  type AgentPresence,
  agentPresenceSchema,
  PRESENCE_TTL_MS,
} from '../../protocol/messages.ts';
import type { RedisContext } from './context.ts';

export interface LiveAgent extends AgentPresence {
  /** What its lease key holds; null while it is free. */
  lease: string | null;
}

function parsePresence(text: string | null | undefined): AgentPresence | undefined {
  try {
    return agentPresenceSchema.parse(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

/**
 * The agents that are alive, by name, and the ids of those whose presence has expired. `liveIds` also
 * has those whose presence this release cannot read.
 */
export async function readRoster({
  redis,
  keys,
}: RedisContext): Promise<{ agents: LiveAgent[]; liveIds: string[]; deadIds: string[] }> {
  const ids = await redis.smembers(keys.agents);
  const wanted = ids.flatMap((id) => [keys.presence(id), keys.lease(id)]);
  const values = ids.length > 0 ? await redis.mget(wanted) : [];
  const agents = ids.flatMap((_, index): LiveAgent[] => {
    const presence = parsePresence(values[2 * index]);
    return presence ? [{ ...presence, lease: values[2 * index + 1] ?? null }] : [];
  });
  agents.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  const deadIds = ids.filter((_, index) => values[2 * index] === null);
  return { agents, liveIds: ids.filter((id) => !deadIds.includes(id)), deadIds };
}

export async function agentStatuses(context: RedisContext): Promise<AgentStatus[]> {
  const { agents } = await readRoster(context);
  return Promise.all(
    agents.map(async ({ lease, ...presence }): Promise<AgentStatus> => {
      const ttlMs = await context.redis.pttl(context.keys.presence(presence.id));
      const heartbeatAgeMs = Math.max(0, PRESENCE_TTL_MS - ttlMs);
      return { ...presence, state: lease ? 'busy' : 'idle', heartbeatAgeMs };
    }),
  );
}
