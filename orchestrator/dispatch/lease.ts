import { type AgentJob, type AgentPresence, LEASE_TTL_MS } from '../../protocol/messages.ts';
import type { LiveAgent } from './agent-roster.ts';
import type { RedisContext } from './context.ts';

/** The agent of each host, in the order of the spec. */
export type Placement = AgentPresence[];

const RENEW_EVERY_MS = LEASE_TTL_MS / 5;
/** An orchestrator that has not asked for this long loses its place in the line. */
const PLACE_TTL_MS = 3000;
/** Appended to a lease's value, it makes the agent stop, while nobody else can lease it yet. */
const ENDING = ':ending';

/*
 * Orchestrators take turns in the order in which they began to wait, so that one's small runs
 * cannot starve another's large one. The first in line gets all of its agents, provided that nobody
 * has leased any agent since it looked: a new run anywhere may have used up a machine's CPU.
 *
 * KEYS: the line, when each in it last asked, then the agents' leases.
 * ARGV: who asks, the attempt, then for each agent `+` to take it, or else its lease as last seen.
 */
const TAKE = `
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local function leave(who) redis.call('ZREM', KEYS[1], who) redis.call('ZREM', KEYS[2], who) end
for _, gone in ipairs(redis.call('ZRANGEBYSCORE', KEYS[2], 0, now - ${PLACE_TTL_MS})) do leave(gone) end
redis.call('ZADD', KEYS[1], 'NX', now, ARGV[1])
redis.call('ZADD', KEYS[2], now, ARGV[1])
if #KEYS == 2 or redis.call('ZRANGE', KEYS[1], 0, 0)[1] ~= ARGV[1] then return 0 end
for i = 3, #KEYS do
  local holder = redis.call('GET', KEYS[i])
  if holder and holder ~= ARGV[i] then return 0 end
end
for i = 3, #KEYS do
  if ARGV[i] == '+' then redis.call('SET', KEYS[i], ARGV[2], 'PX', ${LEASE_TTL_MS}) end
end
leave(ARGV[1])
return 1`;

/** Sets the attempt's remaining leases to ARGV[2], or removes them if it is empty. Counts them. */
const UPDATE = `
local held = 0
for _, key in ipairs(KEYS) do
  local holder = redis.call('GET', key)
  if holder == ARGV[1] or holder == ARGV[1] .. '${ENDING}' then
    held = held + 1
    if ARGV[2] == '' then redis.call('DEL', key) else redis.call('SET', key, ARGV[2], 'PX', ${LEASE_TTL_MS}) end
  end
end
return held`;

export function attemptOfLease(lease: string): string {
  return lease.replace(ENDING, '');
}

/** A run that goes alone is a group of one. */
export function groupOfLease(lease: string): string {
  return attemptOfLease(lease).split('.')[0] as string;
}

export function attemptInGroup(groupId: string, position: number): string {
  return `${groupId}.${position}`;
}

/** One attempt's hold on its agents. It renews itself until it is released. */
export class Lease {
  /** Some agent's lease expired, or Redis forgot it. */
  lost = false;
  /** The runs that it shares cores with, if any, and the load that it was admitted with. */
  company?: { group: NonNullable<AgentJob['group']>; beside: number; cores: number };
  private readonly renewal: NodeJS.Timeout;
  private value: string;

  constructor(
    private readonly context: RedisContext,
    readonly attemptId: string,
    readonly placement: Placement,
    private readonly onRelease: () => void,
  ) {
    this.value = attemptId;
    this.renewal = setInterval(() => this.write(), RENEW_EVERY_MS);
  }

  /** Tells the agents to stop. */
  revoke(): void {
    this.value = this.attemptId + ENDING;
    void this.write();
  }

  async release(): Promise<void> {
    clearInterval(this.renewal);
    this.value = '';
    await this.write();
    this.onRelease();
  }

  private async write(): Promise<void> {
    const { redis, keys } = this.context;
    const leaseKeys = [...new Set(this.placement.map(({ id }) => keys.lease(id)))];
    try {
      const { attemptId, value } = this;
      const held = await redis.eval(UPDATE, leaseKeys.length, ...leaseKeys, attemptId, value);
      if (held !== leaseKeys.length) this.lost = true;
    } catch {
      // The next renewal tries again, and a lease that is not released expires.
    }
  }
}

function lineKeys({ keys }: RedisContext): string[] {
  return [`${keys.prefix}:line:since`, `${keys.prefix}:line:asked`];
}

/** Takes the placement's agents, all or none. With no placement, only keeps the place in line. */
export async function takeAgents(
  context: RedisContext,
  orchestratorId: string,
  attemptId: string,
  seen: LiveAgent[],
  placement: Placement | undefined,
): Promise<boolean> {
  const wanted = new Set(placement?.map(({ id }) => id));
  const agents = placement ? seen : [];
  const keys = [...lineKeys(context), ...agents.map(({ id }) => context.keys.lease(id))];
  const claims = agents.map(({ id, lease }) => (wanted.has(id) ? '+' : (lease ?? '')));
  const args = [orchestratorId, attemptId, ...claims];
  return (await context.redis.eval(TAKE, keys.length, ...keys, ...args)) === 1;
}

export async function leaveLine(context: RedisContext, orchestratorId: string): Promise<void> {
  await Promise.all(lineKeys(context).map((key) => context.redis.zrem(key, orchestratorId)));
}
