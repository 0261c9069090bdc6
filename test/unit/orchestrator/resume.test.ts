import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { VERSION } from '../../../util/installation.ts';
import { FINISHED, IDS, QUEUED, QUEUED_IDS } from '../../released/support/pins.ts';
import { vflood } from '../../support/command.ts';
import { eventually, measuring, specWith, startBench } from '../../support/orchestrator.ts';

function changeRecord(dataDir: string, id: string, changes: object) {
  const file = join(dataDir, 'experiments', id, 'experiment.json');
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...changes }));
}

/** An experiment of four runs: one completed, one failed, one was under way and one never began. */
async function cancelled() {
  const bench = await startBench();
  const ran: string[] = [];
  const agents = await bench.agents(1, (turn) => {
    const isFirstTry = !ran.includes(turn.job.runId);
    ran.push(turn.job.runId);
    if (isFirstTry && turn.job.runId === 'p0-r1')
      return { failure: { cause: 'workload', message: 'bad luck' } };
    return isFirstTry && turn.job.runId === 'p0-r2' ? turn.untilRevoked() : measuring(turn);
  });
  const api = await bench.orchestrator({ maxParallelRuns: 1 });
  const id = await api.submit(specWith({ repetitions: 4 }, 1));
  await eventually(() => expect(ran).toHaveLength(3));
  const route = `/api/experiments/${id}`;
  const remove = () => fetch(api.url + route, { method: 'DELETE' });
  expect(await (await remove()).json()).toMatchObject({
    status: 409,
    detail: expect.stringContaining('cancel it first'),
  });
  await api.post(`${route}/cancel`);
  return { bench, agents, api, id, route, ran, remove };
}

describe('resuming', () => {
  it('runs all that did not complete, once, whoever asks and however often', async () => {
    const { bench, api, id, route, ran } = await cancelled();
    const before = await api.result(id);
    const other = await bench.orchestrator({ maxParallelRuns: 1 });
    expect((await other.json('/api/experiments')).experiments[0].state).toBe('cancelled');
    await Promise.all([api, api, other].map((each) => each.post(`${route}/resume`)));

    const { state, error, points } = await api.finished(id);
    expect([state, error]).toEqual(['completed', undefined]);
    expect(points[0]!.metrics.completionMs!.n).toBe(4 * 3);
    expect(points[0]!.runs[0]).toEqual(before.points[0]!.runs[0]);
    expect(points[0]!.runs[1]).toMatchObject({ attempts: 2, retries: ['bad luck'] });
    for (const each of [api, other])
      expect((await each.json('/api/experiments')).experiments[0].state).toBe('completed');
    expect(await (await api.post(`${route}/resume`)).json()).toMatchObject({ state: 'completed' });
    expect(ran.slice(3)).toEqual(['p0-r1', 'p0-r2', 'p0-r3']);
  });

  it('from the command line prints the result, and none of the old warnings', async () => {
    const { api } = await cancelled();
    const { code, stdout, stderr } = await vflood(['resume', '--server', api.url, '--json']);
    expect([code, JSON.parse(stdout).state]).toEqual([0, 'completed']);
    expect(stderr).not.toContain('bad luck');
  });

  it('changes nothing if another version began it, or no agent could run it', async () => {
    const { bench, agents, api, id, route } = await cancelled();
    const before = await api.result(id);
    changeRecord(bench.dataDir, id, { version: '0.0.9' });
    expect(await (await api.post(`${route}/resume`)).json()).toMatchObject({
      status: 409,
      detail: expect.stringContaining('version 0.0.9'),
    });
    changeRecord(bench.dataDir, id, { version: VERSION });
    await agents[0]!.die();
    expect((await api.post(`${route}/resume`)).status).toBe(422);
    expect((await api.post('/api/experiments/absent/resume')).status).toBe(404);
    expect(await api.result(id)).toEqual(before);
  });

  it('makes good a damaged run of a completed experiment, and keeps the damaged file', async () => {
    const bench = await startBench();
    await bench.agents(1);
    const api = await bench.orchestrator();
    const { id } = await api.run(specWith({}, 1));
    const runs = join(bench.dataDir, 'experiments', id, 'runs');
    writeFileSync(join(runs, 'p0-r0.json'), 'torn');
    await api.post(`/api/experiments/${id}/resume`);
    expect((await api.finished(id)).points[0]!.runs[0]!.state).toBe('completed');
    expect(readFileSync(join(runs, readdirSync(runs).at(-1)!), 'utf8')).toBe('torn');
  });

  it('takes up what release 0.1.0 left queued, under the version that really runs it', async () => {
    const bench = await startBench();
    const id = QUEUED_IDS.route;
    cpSync(QUEUED, bench.dataDir, { recursive: true });
    changeRecord(bench.dataDir, id, { version: '0.0.9' });
    await bench.agents(2);
    const api = await bench.orchestrator({ resume: false });
    await api.post(`/api/experiments/${id}/resume`);
    expect(await api.finished(id)).toMatchObject({ state: 'completed', version: VERSION });
  });
});

describe('deleting', () => {
  it('removes every file, for all who share the folder', async () => {
    const { bench, api, route, remove } = await cancelled();
    expect((await remove()).status).toBe(204);
    expect(readdirSync(join(bench.dataDir, 'experiments'))).toEqual([]);
    expect([(await api.get(route)).status, (await remove()).status]).toEqual([404, 404]);
    expect((await api.json('/api/experiments')).total).toBe(0);
  });

  it('from a folder takes damaged ones too, but nothing after a slip, nor one that runs', async () => {
    const bench = await startBench();
    cpSync(FINISHED, bench.dataDir, { recursive: true });
    await bench.agents(1, (turn) => turn.untilRevoked());
    const running = await (await bench.orchestrator()).submit(specWith({}, 1));
    const ids = () => readdirSync(join(bench.dataDir, 'experiments'));
    const all = ids();
    writeFileSync(join(bench.dataDir, 'experiments', IDS.olio, 'experiment.json'), '{');
    const remove = (...names: string[]) => vflood(['delete', ...names, '--data', bench.dataDir]);

    const refused = await Promise.all([remove(IDS.transfer, 'typo'), remove(''), remove(running)]);
    expect(refused.map(({ code }) => code)).toEqual([2, 2, 1]);
    expect(refused[2]!.stderr).toContain('cancel it there first');
    expect(ids()).toEqual(all);
    expect((await remove(IDS.transfer, IDS.olio)).code).toBe(0);
    expect(ids()).toEqual(all.filter((id) => id !== IDS.transfer && id !== IDS.olio));
  });
});
