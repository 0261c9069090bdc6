import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LineProcess } from '../agents/linux/line-process.ts';
import { findProgram } from '../agents/linux/tool.ts';
import { deferred } from '../util/promises.ts';
import type { Teardown } from '../util/teardown.ts';
import { type Service, supervise } from './supervise.ts';

const REDIS_POLL_MS = 5;

function startRedis(dir: string, socket: string): Service {
  const settings = [
    '--port',
    '0',
    '--unixsocket',
    socket,
    '--dir',
    dir,
    '--save',
    '',
    '--loglevel',
    'warning',
  ];
  // The kernel ends Redis if this process is killed.
  const redis = new LineProcess(
    ['setpriv', '--pdeathsig', 'KILL', 'redis-server', ...settings],
    (): void => {},
  );
  let hasEnded = false;
  const ended = redis.ended.finally((): void => {
    hasEnded = true;
  });
  async function untilListening(): Promise<void> {
    while (!existsSync(socket) && !hasEnded) await sleep(REDIS_POLL_MS);
    if (hasEnded) await deferred().promise;
  }
  return { ready: untilListening(), ended, stop: (): Promise<void> => redis.stop(0) };
}

/** Gives its socket. In a private folder, every namespace can reach that, and no other user. */
export async function startPrivateRedis(
  dir: string,
  teardown: Teardown,
  logger: { error(message: string): void },
): Promise<string> {
  if (!findProgram('redis-server'))
    throw new Error('redis-server is missing; install the package of that name');
  const socket = join(dir, 'redis.sock');
  await supervise('redis-server', () => startRedis(dir, socket), teardown, logger);
  return socket;
}
