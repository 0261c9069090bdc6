import { Redis, type RedisOptions } from 'ioredis';

/**
 * Connects to a `redis://` or `rediss://` URL, or to the path of a Unix socket, and keeps
 * reconnecting. Callers that want connection errors listen for `error`; without a listener ioredis
 * would print each one.
 */
export function connectRedis(url: string, options: Omit<RedisOptions, 'replyMapping'> = {}): Redis {
  const redis = new Redis(url, {
    retryStrategy: (tries: number): number => Math.min(tries * 100, 1000),
    ...options,
  });
  redis.on('error', (): void => {});
  return redis;
}

/** The URL as it may appear in logs and messages. */
export function withoutPassword(url: string): string {
  return url.replace(/\/\/.*@/, '//').replace(/\?.*/, '');
}
