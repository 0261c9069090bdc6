import { type Level, type Logger, pino } from 'pino';
import { BadInput, causeOf } from '../library/errors.ts';
import { catchInterruption } from './interruption.ts';

/** Long enough for a service that is starting to finish probing the machine. */
const START_GRACE_MS = 2000;

interface ServiceSettings {
  logLevel: Level;
}

export interface RedisSettings extends ServiceSettings {
  redis?: string;
  redisPrefix?: string;
}

export interface HttpSettings extends ServiceSettings {
  maxParallelRuns?: number;
  /** In seconds. */
  agentWait: number;
  data: string;
  port: number;
  host: string;
  token?: string;
}

/** JSON lines on standard output, for a service whose logs a program collects. */
export function serviceLogger(level: Level): Logger {
  return pino({ level });
}

export function redisUrlOf({ redis = 'redis://127.0.0.1:6379' }: RedisSettings): string {
  if (redis.startsWith('/') || (/^rediss?:\/\//.test(redis) && URL.canParse(redis))) return redis;
  // The text may hold a password, so it is not repeated.
  throw new BadInput(
    '--redis: give redis://[:PASSWORD@]HOST[:PORT], rediss:// for TLS, ' +
      'or the full path of a socket',
  );
}

export async function requireSafeAccess(options: HttpSettings): Promise<void> {
  const { checkAccessOptions } = await import('../orchestrator/http/access.ts');
  try {
    checkAccessOptions(options);
  } catch (error) {
    throw new BadInput(`${causeOf(error)}. Give the token with --token-file or VFLOOD_TOKEN.`);
  }
}

/**
 * Runs a service until a signal asks it to stop. A service that is still waiting for Redis by
 * then has made nothing, so it is not closed.
 */
export async function serve(start: () => Promise<{ close(): Promise<void> }>): Promise<void> {
  const { happened } = catchInterruption();
  const starting = start();
  const patience = happened.then(
    () => new Promise<undefined>((resolve) => setTimeout(() => resolve(undefined), START_GRACE_MS)),
  );
  const service = await Promise.race([starting, patience]);
  await happened;
  await service?.close();
}
