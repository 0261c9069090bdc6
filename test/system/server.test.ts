import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { resultSchema } from '../../protocol/result/result.ts';
import { start, VFLOOD, vflood } from '../support/command.ts';
import { eventually, measuring, specWith, startBench } from '../support/orchestrator.ts';
import type { Script } from '../support/scripted-agent.ts';

// Each test starts several processes.
vi.setConfig({ testTimeout: 120_000 });

const TOKEN = 'a-token-of-some-length';
const ESCAPES = '\u001B]0;title\u0007\u009B2J\u202E';

async function startServer(script: Script, token?: string) {
  const bench = await startBench();
  await bench.agents(2, script);
  const api = await bench.orchestrator({ token });
  const run = (spec: object, ...args: string[]) =>
    start([...VFLOOD, 'run', '-', '--server', api.url, ...args], { input: JSON.stringify(spec) });
  return { ...bench, api, run };
}

test('a result can be run, read from the folder, exported, reported and repeated', async () => {
  const { api, run, folder, dataDir } = await startServer(measuring, TOKEN);
  const spec = specWith({
    name: `=first${ESCAPES}`,
    seed: 5,
    sweep: { offload: ['none', 'vflood'] },
  });
  expect(await run(spec).ended).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('needs its token'),
  });

  writeFileSync(join(folder, 'token'), `${TOKEN}\n`);
  const ran = await run(spec, '--json', '--token-file', join(folder, 'token')).ended;
  expect(ran).toMatchObject({ code: 0, stderr: expect.stringContaining('100%, 2/2 runs') });
  const result = resultSchema.parse(JSON.parse(ran.stdout));
  expect(result.spec.name).toBe(`=first${ESCAPES}`);
  writeFileSync(join(folder, 'result.json'), ran.stdout);

  const local = { cwd: folder, env: { VFLOOD_DATA: dataDir } };
  const [listed, shown, values, report] = await Promise.all([
    vflood(['list'], local),
    vflood(['show', result.id.slice(-6)], local),
    vflood(['export', 'result.json', '--format', 'values'], local),
    vflood(['report'], local),
  ]);
  expect(listed.stdout).toMatch(new RegExp(`^${result.id} +=first\\\\u001b.* completed +2/2`, 'm'));
  expect(shown.stdout).toMatch(
    /^Vanilla +404 .* baseline +good\nvFlood +101 .* 4\.00× seen once +good$/m,
  );
  expect(values.stdout.trim().split('\n')).toHaveLength(1 + 6);
  expect(report.code).toBe(0);
  expect(readFileSync(join(folder, 'vflood-report.html'), 'utf8')).toContain(result.id);
  expect(ran.stdout + ran.stderr + listed.stdout + shown.stdout).not.toMatch(/[^\P{Cc}\n]|\u202E/u);

  const remote = { cwd: folder, env: { VFLOOD_SERVER: api.url, VFLOOD_TOKEN: TOKEN } };
  const repeated = JSON.parse((await vflood(['run', 'result.json', '--json'], remote)).stdout);
  expect(repeated.id).not.toBe(result.id);
  expect(repeated).toMatchObject({ state: 'completed', spec: result.spec });
});

test('a failed experiment exits 1 with its cause', async () => {
  const { run } = await startServer(() => ({
    failure: { cause: 'workload', message: `no luck${ESCAPES}` },
  }));
  expect(await run(specWith()).ended).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('no luck\\u001b'),
  });
});

test('Ctrl-C and cancel both stop an experiment on a server', async () => {
  const { api, run } = await startServer(({ untilRevoked }) => untilRevoked());
  const interrupted = run(specWith(), '--json');
  await interrupted.untilOutput(/0\/1 runs/);
  interrupted.child.kill('SIGINT');
  const { code, stdout } = await interrupted.ended;
  expect([code, JSON.parse(stdout).state]).toEqual([130, 'cancelled']);

  const waiting = run(specWith());
  await waiting.untilOutput(/0\/1 runs/);
  expect((await vflood(['cancel', 'latest', '--server', api.url])).stdout).toMatch(/is cancelled/);
  expect((await waiting.ended).code).toBe(1);
});

test('run outlasts a restart of the orchestrator, and says so when there is none', async () => {
  let isRestarted = false;
  const { api, run, orchestrator } = await startServer((turn) =>
    isRestarted ? measuring(turn) : turn.untilRevoked(),
  );
  const running = run(specWith());
  await running.untilOutput(/0\/1 runs/);
  await api.close();
  const { code, stderr } = await vflood(['list', '--server', api.url]);
  expect({ code, stderr }).toEqual({
    code: 1,
    stderr: expect.stringContaining('cannot reach a testbed'),
  });
  isRestarted = true;
  await orchestrator({ port: Number(new URL(api.url).port) });
  expect(await running.ended).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('lost the connection'),
  });
});

test('the orchestrator reads its variables, shows no secret, and stops on SIGTERM', async () => {
  const { server, dataDir } = await startBench();
  const env = {
    VFLOOD_REDIS: server.url,
    VFLOOD_PORT: '0',
    VFLOOD_DATA: dataDir,
    VFLOOD_HOST: '',
    VFLOOD_LOG_LEVEL: 'debug',
  };
  const service = start([...VFLOOD, 'orchestrator', '--token', TOKEN], { env });
  const [url] = await service.untilOutput(/http:\/\/127\.0\.0\.1:\d+/);
  expect(readFileSync(`/proc/${service.child.pid}/cmdline`, 'utf8')).not.toContain(TOKEN);
  await eventually(async () => {
    expect(
      (await fetch(`${url}/api/agents`, { headers: { authorization: `Bearer ${TOKEN}` } })).status,
    ).toBe(200);
  });
  expect((await fetch(`${url}/api/agents`)).status).toBe(401);
  service.child.kill('SIGTERM');
  const { code, stdout, stderr } = await service.ended;
  expect(code).toBe(0);
  expect(stdout + stderr).not.toContain(TOKEN);
});
