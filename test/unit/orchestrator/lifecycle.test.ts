import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import type { AgentJob } from '../../../protocol/messages.ts';
import { eventually, measuring, specWith, startBench } from '../../support/orchestrator.ts';

describe('an experiment', () => {
  it('runs every point of its sweep, with paired seeds, and compares along offload', async () => {
    const bench = await startBench();
    const jobs: AgentJob[] = [];
    await bench.agents(2, (turn) => {
      jobs.push(turn.job);
      return measuring(turn);
    });
    const api = await bench.orchestrator();
    const sweep = { 'workload.size': ['100KB', '1MB'], offload: ['none', 'vflood'] };
    const result = await api.run(specWith({ sweep, repetitions: 2 }));

    expect(result).toMatchObject({
      state: 'completed',
      progress: { runsTotal: 8, runsFinished: 8, fraction: 1 },
    });
    expect(jobs).toHaveLength(16);
    expect(result.points.map((point) => point.baseline)).toEqual([null, 0, null, 2]);
    expect(result.points[3]).toMatchObject({
      params: { 'workload.size': '1MB', offload: 'vflood' },
      metrics: { completionMs: { n: 6, median: 101 } },
      gains: { completionMs: { ratio: 4, distinguishable: true } },
      fidelity: { verdict: 'good', reasons: [] },
    });
    const seeds = result.points.map((point) => point.runs.map((run) => run.seed));
    expect(new Set(seeds.map(String)).size).toBe(1);
    expect(seeds[0]![0]).not.toBe(seeds[0]![1]);
    expect(jobs.find((job) => job.runId === 'p3-r1')).toMatchObject({
      seed: seeds[3]![1],
      spec: { offload: 'vflood', workload: { size: '1MB' } },
    });
  });

  it("merges its agents' reports, keeps their artifacts and leaves nothing of the run in Redis", async () => {
    const bench = await startBench();
    await bench.agents(2, async ({ job, hosts: [host], agent, emit, send }) => {
      const first = host === 'h0';
      await agent.redis.xadd(bench.keys.board(job.attemptId), '*', 'ready', host!);
      await send(`${host}.html`, 0, Buffer.from([0, 255]));
      await send(`${host}.html`, 2, Buffer.from([first ? 1 : 2]));
      await emit({ type: 'progress', phase: 'working', fraction: 0.5 });
      return {
        observations: { ms: { values: first ? [1, 2] : [3], better: 'lower' } },
        outputs: [
          { step: first ? 1 : 0, on: host!, exitCode: 0, stdout: '', stderr: '', truncated: false },
        ],
        artifacts: [{ name: `${host}.html`, kind: 'file', bytes: 3 }],
        doubts: first ? ['The driver was near its ceiling.'] : [],
      };
    });
    const api = await bench.orchestrator();
    const result = await api.run(specWith());

    const run = result.points[0]!.runs[0]!;
    expect(run.observations.ms!.values).toEqual([1, 2, 3]);
    expect(run.outputs.map((output) => output.on)).toEqual(['h1', 'h0']);
    expect(run.fidelity).toEqual({
      verdict: 'degraded',
      reasons: ['The driver was near its ceiling.'],
    });
    const artifacts = `/api/experiments/${result.id}/runs/${run.id}/artifacts`;
    const download = await api.get(`${artifacts}/h1.html`);
    expect(download.headers.get('content-type')).toBe('application/octet-stream');
    expect([...new Uint8Array(await download.arrayBuffer())]).toEqual([0, 255, 2]);
    expect((await api.get(`${artifacts}/absent`)).status).toBe(404);
    expect((await api.get(`${artifacts}/..%2F..%2Fplan.json`)).status).toBe(404);
    await eventually(async () => {
      const left = await bench.redis.keys('*');
      expect(
        left.filter(
          (key) => !/:agents?(:|$)|:queue:[^:]+:(id|meta|marker|stalled-check)$/.test(key),
        ),
      ).toEqual([]);
    });
  });

  it('fails a run whose files pass their limit, and keeps those that came whole', async () => {
    const bench = await startBench();
    await bench.agents(1, async ({ send }) => {
      const names = ['first', '../outside', 'second'];
      for (const name of names)
        for (const offset of [0, 400]) await send(name, offset, Buffer.alloc(400));
      return { artifacts: ['first', 'second'].map((name) => ({ name, kind: 'file', bytes: 800 })) };
    });
    const result = await (await bench.orchestrator()).run(
      specWith({ evidence: { maxSize: '1.5KB' } }, 1),
    );
    expect(result.error).toMatch(/with second, .* limit of 1.5KB; raise `evidence.maxSize`/);
    expect(result.points[0]!.runs[0]).toMatchObject({
      attempts: 1,
      artifacts: [{ name: 'first' }],
    });
    const stored = readdirSync(join(bench.dataDir, 'experiments', result.id, 'artifacts'), {
      recursive: true,
    });
    expect(stored).toEqual(['p0-r0', 'p0-r0/first']);
  });

  it('does not retry a failed workload, and goes on with the other runs', async () => {
    const bench = await startBench();
    await bench.agents(2, (turn) => {
      if (turn.job.spec.offload === 'none') return measuring(turn);
      if (turn.hosts.includes('h0'))
        return { failure: { cause: 'peer', message: 'a peer failed' } };
      const outputs = [
        { step: 0, on: 'receiver', exitCode: 3, stdout: '', stderr: 'oops', truncated: false },
      ];
      return { outputs, failure: { cause: 'workload', message: 'step 0 exited with 3' } };
    });
    const result = await (await bench.orchestrator()).run(
      specWith({ sweep: { offload: ['none', 'vflood'] } }),
    );

    expect(result).toMatchObject({
      state: 'failed',
      error: '1 of 2 runs failed; p1-r0: step 0 exited with 3',
    });
    expect(result.points[0]!.metrics.completionMs!.n).toBe(3);
    expect(result.points[1]).toMatchObject({
      fidelity: { verdict: 'invalid' },
      runs: [{ state: 'failed', attempts: 1, outputs: [{ stderr: 'oops' }] }],
    });
  });

  it('is cancelled while queued and while running, and keeps its finished runs', async () => {
    const bench = await startBench();
    const started: string[] = [];
    await bench.agents(2, (turn) => {
      started.push(turn.job.experimentId);
      return turn.job.runId === 'p0-r0' ? measuring(turn) : turn.untilRevoked();
    });
    const api = await bench.orchestrator();
    const running = await api.submit(specWith({ repetitions: 3 }));
    const queued = await api.submit(specWith());
    await eventually(() => expect(started).toHaveLength(4));

    for (const id of [queued, running, running]) {
      expect(await (await api.post(`/api/experiments/${id}/cancel`)).json()).toEqual({
        id,
        state: 'cancelled',
      });
    }
    const { points } = await api.result(running);
    expect(points[0]!.runs.map((run) => run.state)).toEqual([
      'completed',
      'cancelled',
      'cancelled',
    ]);
    expect(points[0]!.metrics.completionMs!.n).toBe(3);
    expect((await api.run(specWith())).state).toBe('completed');
    expect(started).not.toContain(queued);
  });

  it('is cancelled within 5 s even if its agents ignore it', async () => {
    const bench = await startBench();
    let started = false;
    await bench.agents(2, () => {
      started = true;
      return new Promise(() => {});
    });
    const api = await bench.orchestrator();
    const id = await api.submit(specWith());
    await eventually(() => expect(started).toBe(true));
    const cancel = fetch(`${api.url}/api/experiments/${id}/cancel`, {
      method: 'POST',
      signal: AbortSignal.timeout(5000),
    });
    expect(await (await cancel).json()).toMatchObject({ state: 'cancelled' });
  });
});
