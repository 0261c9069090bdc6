import type { AgentOptions } from '../../agents/agent.ts';
import { requireLinux } from '../../embedded/machine.ts';
import { type RedisSettings, redisUrlOf, serve, serviceLogger } from '../service.ts';

interface Options extends RedisSettings, Omit<AgentOptions, 'redisUrl' | 'stateDir' | 'logger'> {
  state?: string;
  docker?: string;
}

export async function agent(options: Options): Promise<void> {
  const redisUrl = redisUrlOf(options);
  requireLinux();
  const { startAgent } = await import('../../agents/agent.ts');
  await serve(() =>
    startAgent({
      ...options,
      redisUrl,
      stateDir: options.state,
      dockerSocket: options.docker,
      logger: serviceLogger(options.logLevel),
    }),
  );
}
