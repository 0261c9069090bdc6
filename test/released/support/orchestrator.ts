import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import type { TestProject } from 'vitest/node';
import { startRedis } from '../../support/redis.ts';
import { FINISHED, QUEUED, ROOT } from './pins.ts';

declare module 'vitest' {
  export interface ProvidedContext {
    orchestrator: { url: string; token: string; data: string };
  }
}

function addressIn(log: Readable) {
  return new Promise<string>((resolve, reject) => {
    let text = '';
    log.on('data', (chunk) => {
      text += chunk;
      const url = /"url":"(http:[^"]+)"/.exec(text)?.[1];
      if (url) resolve(url);
    });
    log.on('close', () => reject(new Error(`the orchestrator did not start: ${text}`)));
  });
}

/** Starts one orchestrator for all files, with no agent, on a copy of what 0.1.0 stored. */
export default async function setup({ provide }: TestProject) {
  const folder = mkdtempSync(join(tmpdir(), 'vflood-test-released-'));
  const data = join(folder, 'data');
  const token = 'the-token-of-these-tests';
  for (const stored of [FINISHED, QUEUED]) cpSync(stored, data, { recursive: true });
  const redis = await startRedis();
  writeFileSync(join(folder, 'redis-url'), redis.url);
  writeFileSync(join(folder, 'token'), token);

  const command = [process.execPath, join(ROOT, 'dist/cli/main.js'), 'orchestrator'];
  // Variables alone, as under Compose.
  const env = {
    PATH: process.env.PATH,
    VFLOOD_DATA: data,
    VFLOOD_PORT: '0',
    VFLOOD_REDIS_FILE: join(folder, 'redis-url'),
    VFLOOD_TOKEN_FILE: join(folder, 'token'),
  };
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', ...command], {
    cwd: folder,
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  async function stop() {
    if (child.kill()) await once(child, 'exit');
    await redis.stop();
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    provide('orchestrator', { url: await addressIn(child.stdout), token, data });
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}
