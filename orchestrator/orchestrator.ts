import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { RedisKeys } from '../protocol/redis-keys.ts';
import { messageOf } from '../util/errors.ts';
import { openRedis } from './dispatch/connection.ts';
import type { RedisContext } from './dispatch/context.ts';
import { removeLeftovers } from './dispatch/janitor.ts';
import { type AccessOptions, checkAccessOptions } from './http/access.ts';
import { createApp } from './http/app.ts';
import { ExperimentRegistry, type RegistryOptions } from './lifecycle/experiment-registry.ts';
import { Metrics } from './metrics.ts';

const DEFAULT_PORT = 8080;
const HOUSEKEEPING_EVERY_MS = 10_000;

export interface OrchestratorOptions extends RegistryOptions, AccessOptions {
  /** redis://, rediss:// or the path of a Unix socket. */
  redisUrl: string;
  redisPrefix?: string;
  /** 0 picks a free one. @defaultValue 8080 */
  port?: number;
  logger: Logger;
}

export interface Orchestrator {
  url: string;
  /** Stops the runs under way. Unfinished experiments stay queued in the data folder. */
  close(): Promise<void>;
}

/** Runs now, whenever Redis comes back, and now and then. Gives the way to stop. */
function startHousekeeping(
  context: RedisContext,
  experiments: ExperimentRegistry,
): () => Promise<void> {
  const note = (error: unknown): void =>
    context.logger[context.redis.status === 'ready' ? 'warn' : 'debug'](
      { err: error },
      'housekeeping failed',
    );
  let round = Promise.resolve();
  const keepHouse = (): void => {
    round = round.then(async () => {
      await experiments.adoptOrphans().catch(note);
      await experiments.repair().catch(note);
      await removeLeftovers(context).catch(note);
    });
  };
  const timer = setInterval(keepHouse, HOUSEKEEPING_EVERY_MS);
  context.redis.on('ready', keepHouse);
  keepHouse();
  return (): Promise<void> => {
    clearInterval(timer);
    context.redis.off('ready', keepHouse);
    return round;
  };
}

function urlOf({ address, port }: AddressInfo): string {
  const host = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export async function startOrchestrator(options: OrchestratorOptions): Promise<Orchestrator> {
  checkAccessOptions(options);
  const { logger, port = DEFAULT_PORT } = options;
  const host = options.host || '127.0.0.1';
  const redis = await openRedis(options.redisUrl, logger);
  const context: RedisContext = { redis, keys: new RedisKeys(options.redisPrefix), logger };
  const metrics = new Metrics();
  const server = createServer();
  let experiments: ExperimentRegistry | undefined;
  try {
    experiments = new ExperimentRegistry(context, metrics, options);
    await experiments.adoptOrphans();
    server.on('request', createApp(context, experiments, metrics, options.token));
    await once(server.listen(port, host), 'listening').catch((error: unknown) => {
      throw new Error(
        `cannot listen on ${host}, port ${port} (${messageOf(error)}); choose another with --port`,
      );
    });
  } catch (error) {
    await experiments?.close();
    redis.disconnect();
    throw error;
  }
  const stopHousekeeping = startHousekeeping(context, experiments);
  const url = urlOf(server.address() as AddressInfo);
  logger.info({ url, dataDir: options.dataDir }, 'orchestrator is listening');

  const close = async (): Promise<void> => {
    server.close();
    server.closeAllConnections();
    await stopHousekeeping();
    await experiments.close();
    redis.disconnect();
  };
  let closing: Promise<void> | undefined;
  return { url, close: (): Promise<void> => (closing ??= close()) };
}
