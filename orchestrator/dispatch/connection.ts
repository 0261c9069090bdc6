import { once } from 'node:events';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { connectRedis } from '../../util/redis-client.ts';

const RETRY_MS = 500;
const FIRST_CONNECTION_WAIT_MS = 2000;
const LISTEN_EVERY_MS = 500;
const SILENT_TICKS = 6;

/**
 * Reconnects when Redis owes an answer and sends nothing for 3 s. A large answer may take as long
 * as it keeps coming. It counts timer ticks, because a plain timeout would also fire when this
 * process is the one that stalls, whereas the socket is read between any two ticks.
 */
export function hangUpOnSilence(redis: Redis): Redis {
  return redis.on('connect', () => {
    const { stream } = redis;
    let bytesRead = 0;
    let silentTicks = 0;
    const timer = setInterval(() => {
      silentTicks =
        redis.commandQueue.length > 0 && stream.bytesRead === bytesRead ? silentTicks + 1 : 0;
      bytesRead = stream.bytesRead;
      if (silentTicks >= SILENT_TICKS) stream.destroy(new Error('Redis does not answer'));
      if (stream.destroyed) clearInterval(timer);
    }, LISTEN_EVERY_MS).unref();
  });
}

/** The shared connection. It never queues commands, so the API answers even while Redis is away. */
export async function openRedis(url: string, logger: Logger): Promise<Redis> {
  const redis = connectRedis(url, {
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    retryStrategy: (): number => RETRY_MS,
  });
  // Every BullMQ queue that is open listens to it.
  hangUpOnSilence(redis).setMaxListeners(Number.POSITIVE_INFINITY);
  let lastError: string | undefined;
  redis.on('error', (error: Error) => {
    if (error.message !== lastError) logger.warn({ error: error.message }, 'Redis cannot be used');
    lastError = error.message;
  });
  redis.on('ready', () => {
    if (lastError !== undefined) logger.info('Redis is back');
    lastError = undefined;
  });
  // Stored results can be served without Redis, so the orchestrator starts even if it is away.
  await once(redis, 'ready', { signal: AbortSignal.timeout(FIRST_CONNECTION_WAIT_MS) }).catch(
    () => {},
  );
  return redis;
}
