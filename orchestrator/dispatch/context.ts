import { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import type { RedisKeys } from '../../protocol/redis-keys.ts';

/** The orchestrator's way to Redis. */
export interface RedisContext {
  /** Shared by everything but blocking reads. Its commands fail at once while Redis is away. */
  redis: Redis;
  keys: RedisKeys;
  logger: Logger;
}

export function openQueue<Data>(
  { redis, keys }: RedisContext,
  name: string,
): Queue<Data, unknown, string, Data> {
  const queue = new Queue<Data, unknown, string, Data>(name, {
    connection: redis,
    prefix: keys.queuePrefix,
    skipVersionCheck: true,
    skipWaitingForReady: true,
    skipMetasUpdate: true,
  });
  // These repeat the shared connection's errors, which are logged there.
  queue.on('error', () => {});
  return queue;
}
