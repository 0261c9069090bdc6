import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A private, append-only Redis on a Unix socket, which a test may kill and start again. */
export async function startRedis(extraArguments: string[] = []) {
  const dir = mkdtempSync(join(tmpdir(), 'vflood-test-redis-'));
  const url = join(dir, 'redis.sock');
  const settings = [
    '--port',
    '0',
    '--unixsocket',
    url,
    '--dir',
    dir,
    '--save',
    '',
    '--appendonly',
    'yes',
  ];
  let server: ChildProcessWithoutNullStreams;

  async function start() {
    server = spawn('setpriv', [
      '--pdeathsig',
      'KILL',
      'redis-server',
      ...settings,
      ...extraArguments,
    ]);
    let log = '';
    await new Promise((resolve, reject) => {
      for (const stream of [server.stdout, server.stderr]) {
        stream.on('data', (chunk) => {
          log += chunk;
          if (/ready to accept connections/i.test(log)) resolve(undefined);
        });
      }
      server
        .on('error', reject)
        .on('close', () => reject(new Error(`redis-server did not start: ${log}`)));
    });
  }

  async function kill() {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  }

  await start();
  return {
    url,
    start,
    kill,
    async stop() {
      await kill();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
