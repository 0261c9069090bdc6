import type { Logger } from 'pino';
import { BadInput } from '../../library/errors.ts';
import { Autoscaler } from '../../orchestrator/autoscaler/autoscaler.ts';
import { startOrchestrator } from '../../orchestrator/orchestrator.ts';
import {
  type HttpSettings,
  type RedisSettings,
  redisUrlOf,
  requireSafeAccess,
  serve,
  serviceLogger,
} from '../service.ts';

interface Options extends RedisSettings, HttpSettings {
  publishedOnLoopback?: boolean;
  docker?: string;
  autoscale?: number;
  autoscaleIdle: number;
}

async function startAutoscaler(
  options: Options,
  redisUrl: string,
  logger: Logger,
): Promise<Autoscaler | undefined> {
  const { docker: dockerSocket, autoscale: maxContainers, autoscaleIdle, redisPrefix } = options;
  if (maxContainers === undefined) return undefined;
  if (dockerSocket === undefined) throw new BadInput('--autoscale needs --docker');
  return Autoscaler.start({
    dockerSocket,
    maxContainers,
    idleMs: autoscaleIdle * 1000,
    redisUrl,
    redisPrefix,
    logger,
  });
}

export async function orchestrator(options: Options): Promise<void> {
  const redisUrl = redisUrlOf(options);
  await requireSafeAccess(options);
  const logger = serviceLogger(options.logLevel);
  const agentSupply = await startAutoscaler(options, redisUrl, logger);
  try {
    await serve(() =>
      startOrchestrator({
        ...options,
        redisUrl,
        dataDir: options.data,
        agentWaitMs: options.agentWait * 1000,
        agentSupply,
        logger,
      }),
    );
  } finally {
    await agentSupply?.close();
  }
}
