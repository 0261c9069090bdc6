import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { ResultStore } from '../../orchestrator/store/result-store.ts';
import { builtFile } from '../../util/installation.ts';
import { browserProblem, useBrowser } from '../support/browser.ts';
import { cached, unpackPackages } from '../support/download-cache.ts';
import { clientOf, eventually, measuring, specWith, startBench } from '../support/orchestrator.ts';
import { describeUnless } from '../support/requirements.ts';

/** `vflood orchestrator` in a process of its own, behind any wrapper. */
async function spawnOrchestrator(redisUrl: string, dataDir: string, wrapper: string[] = []) {
  const command = [
    process.execPath,
    builtFile('cli/main.js'),
    'orchestrator',
    '--redis',
    redisUrl,
    '--data',
    dataDir,
  ];
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', ...wrapper, ...command, '--port', '0']);
  const kill = async () => void (child.kill('SIGKILL') && (await once(child, 'exit')));
  onTestFinished(kill);
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (log += chunk));
  const url = await eventually(
    () => /http:\/\/127\.0\.0\.1:\d+/.exec(log)?.[0] ?? expect.fail(log),
    60_000,
  );
  return { ...clientOf(url), pid: child.pid!, kill };
}

describe('after SIGKILL of the orchestrator', () => {
  it('the next one retries the run under way, and keeps the finished ones', async () => {
    const bench = await startBench();
    const jobs: string[] = [];
    await bench.agents(1, (turn) =>
      jobs.push(turn.job.runId) === 2 ? turn.untilRevoked() : measuring(turn),
    );
    const doomed = await spawnOrchestrator(bench.server.url, bench.dataDir);
    const id = await doomed.submit(specWith({ repetitions: 3 }, 1));
    await eventually(() => expect(jobs).toHaveLength(2));
    await doomed.kill();

    const next = await bench.orchestrator();
    const result = await next.finished(id, 30_000);
    expect(jobs).toEqual(['p0-r0', 'p0-r1', 'p0-r2', 'p0-r1']);
    expect(result).toMatchObject({
      state: 'completed',
      points: [{ metrics: { completionMs: { n: 9 } } }],
    });
    expect(result.points[0]!.runs[1]).toMatchObject({
      attempts: 2,
      retries: ['the orchestrator died'],
    });
    await next.close();
    expect(await bench.redis.keys('vflood:queue:runs-*')).toEqual([]);
    expect(readdirSync(join(bench.dataDir, 'locks'))).toEqual([]);
  });

  it('one that does not resume fails the experiment with that cause', async () => {
    const bench = await startBench();
    await bench.agents(1, (turn) => turn.untilRevoked());
    const doomed = await spawnOrchestrator(bench.server.url, bench.dataDir);
    const id = await doomed.submit(specWith({}, 1));
    await eventually(async () =>
      expect(await new ResultStore(bench.dataDir).record(id)).toMatchObject({ state: 'running' }),
    );
    await doomed.kill();

    const result = await (await bench.orchestrator({ resume: false })).result(id);
    expect(result).toMatchObject({ state: 'failed', error: 'its orchestrator died' });
  });
});

const mountProblem =
  spawnSync('unshare', ['--mount', 'true']).status === 0 ? undefined : 'no right to mount a tmpfs';

describeUnless(mountProblem, 'a full disk', () => {
  it('fails the run with that cause, damages no result, and is got over when there is room again', async () => {
    const bench = await startBench();
    mkdirSync(bench.dataDir);
    // In the orchestrator's own mount namespace, so that the mount goes when it does.
    const onSmallDisk = [
      'unshare',
      '--mount',
      'sh',
      '-c',
      'mount -t tmpfs -o size=1m tmpfs "$0" && exec "$@"',
      bench.dataDir,
    ];
    const api = await spawnOrchestrator(bench.server.url, bench.dataDir, onSmallDisk);
    const disk = `/proc/${api.pid}/root${bench.dataDir}`;
    await bench.agents(1, (turn) => {
      if (turn.job.runId === 'p0-r1') {
        expect(() => writeFileSync(join(disk, 'filler'), Buffer.alloc(2e6))).toThrow(/ENOSPC/);
      }
      return measuring(turn);
    });
    const earlier = await api.run(specWith({}, 1));

    const result = await api.run(specWith({ repetitions: 3 }, 1));
    expect(result).toMatchObject({
      state: 'failed',
      error: expect.stringContaining('the disk is full'),
    });
    expect(result.points[0]!.runs.map((run) => run.state)).toEqual([
      'completed',
      'failed',
      'cancelled',
    ]);
    expect((await api.post('/api/experiments', specWith({}, 1))).status).toBe(507);
    expect(await api.result(earlier.id)).toEqual(earlier);

    rmSync(join(disk, 'filler'));
    expect((await api.run(specWith({}, 1))).state).toBe('completed');
    await eventually(async () =>
      expect(await new ResultStore(disk).read(result.id)).toEqual(result),
    );
    expect(readdirSync(join(disk, 'experiments'))).toHaveLength(3);
    expect(readdirSync(disk, { recursive: true }).join()).not.toContain('.tmp');
  });
});

describe('/metrics', () => {
  it('is accepted by promtool', async () => {
    // Unpacked and not installed, since the package would start a server.
    const unpacked = await cached('promtool', (dir) =>
      unpackPackages(['promtool'], dir).catch(() => unpackPackages(['prometheus'], dir)),
    );
    const bench = await startBench();
    await bench.agents(1, async (turn) => {
      await turn.emit({
        type: 'sample',
        sample: { atSec: 1, guest: 'driver', values: { opsPerSec: 30 } },
      });
      if (turn.job.runId === 'p0-r1') return turn.untilRevoked();
      return { observations: { opsPerSec: { values: [30, 34], better: 'higher' } } };
    });
    const api = await bench.orchestrator();
    const guests = { driver: {}, web: {}, database: {}, cache: {}, files: {} };
    await api.submit({ repetitions: 2, hosts: { all: { guests } }, workload: { kind: 'olio' } });

    const input = await eventually(async () => {
      const text = await (await api.get('/metrics')).text();
      expect(text).toMatch(/^vflood_olio_operations_per_second\{.*run="p0-r1".*\} 30$/m);
      return text;
    });
    expect(input).toContain('vflood_olio_last_run_operations_per_second{offload="none"} 32');
    const check = spawnSync(join(unpacked, 'usr/bin/promtool'), ['check', 'metrics'], {
      input,
      encoding: 'utf8',
    });
    expect(check).toMatchObject({ status: 0, stderr: '' });
  });
});

describeUnless(browserProblem, 'the API reference', () => {
  const open = useBrowser();

  it('shows the routes and tries one, with nothing from elsewhere', async () => {
    const { url } = await (await startBench()).orchestrator();
    const page = await open(`${url}/api/docs`);
    await page.getByText('List experiments, newest first').click();
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.getByRole('button', { name: 'Execute' }).click();
    await page.locator('.live-responses-table').getByText('"total"').waitFor();
  });
});
