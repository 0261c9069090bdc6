import { once } from 'node:events';
import { cp } from 'node:fs/promises';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { eventually, measuring, specWith, startBench } from '../../support/orchestrator.ts';
import type { Script, Turn } from '../../support/scripted-agent.ts';

/** Measures every run at once, but for the first attempt at the second, which works until it is stopped. */
function hangingOnce() {
  const hanging: Turn[] = [];
  const script: Script = async (turn) => {
    const first = hanging[0]?.job.attemptId ?? turn.job.attemptId;
    if (turn.job.runId !== 'p0-r1' || turn.job.attemptId !== first) return measuring(turn);
    hanging.push(turn);
    return {
      ...(await turn.untilRevoked()),
      observations: { completionMs: { values: [1], better: 'lower' } },
    };
  };
  return { script, hanging, reached: () => eventually(() => expect(hanging).toHaveLength(2)) };
}

const threeRuns = specWith({ repetitions: 3 });

/** Three runs on these agents, of which the second is under way. `agent` is one that works on it. */
async function midRun(agents = 2) {
  const bench = await startBench();
  const { script, hanging, reached } = hangingOnce();
  await bench.agents(agents, script);
  const first = await bench.orchestrator();
  const id = await first.submit(threeRuns);
  await reached();
  return { bench, first, id, agent: hanging[0]!.agent };
}

function retriedOnce(cause: RegExp) {
  const runs = [
    { attempts: 1 },
    { attempts: 2, retries: [expect.stringMatching(cause)] },
    { attempts: 1 },
  ];
  return { state: 'completed', points: [{ metrics: { completionMs: { n: 9, mean: 404 } }, runs }] };
}

describe('when an agent fails', () => {
  it('retries the run on the others, counts it once, and clears the dead one away', async () => {
    const { bench, first: api, id, agent } = await midRun(3);
    await agent.die();

    const result = await api.finished(id);
    expect(result).toMatchObject(retriedOnce(new RegExp(`agent ${agent.presence.name} stopped`)));
    const [, retried, next] = result.points[0]!.runs;
    expect(Date.parse(next!.finishedAt!)).toBeLessThanOrEqual(Date.parse(retried!.startedAt!));
    await bench.redis.xadd(bench.keys.artifacts('long-gone'), '*', 'a', 'b');
    await bench.redis.xadd(bench.keys.board('long-gone'), '*', 'a', 'b');
    await bench.redis.set(bench.keys.lease('elsewhere'), 'live');
    await bench.redis.xadd(bench.keys.board('live'), '*', 'a', 'b');
    await bench.orchestrator();
    await eventually(async () => {
      expect(await bench.redis.keys(`*${agent.presence.id}*`)).toEqual([]);
      expect(await bench.redis.keys('*long-gone*')).toEqual([]);
    });
    expect(await bench.redis.scard(bench.keys.agents)).toBe(2);
    expect(await bench.redis.exists(bench.keys.board('live'))).toBe(1);
  });

  it('waits ten minutes, says for whom even after a restart, and goes on', async () => {
    const { bench, first, id, agent } = await midRun();
    await agent.die();
    const waitingAt = (api: typeof first) =>
      eventually(async () => {
        const { waiting } = (await api.result(id)).progress;
        expect(waiting).toMatchObject({
          agents: [agent.presence.name],
          reason: expect.stringContaining('needs 2 hosts'),
        });
        return waiting!;
      });
    const { until } = await waitingAt(first);
    expect(Math.round((Date.parse(until!) - Date.now()) / 60_000)).toBe(10);

    await first.close();
    const second = await bench.orchestrator();
    await waitingAt(second);
    await bench.agents(1);
    const result = await second.finished(id);
    expect(result).toMatchObject(retriedOnce(/stopped answering/));
    expect(result.progress.waiting).toBeUndefined();
    expect(await (await second.get(`/api/experiments/${id}/logs`)).text()).toContain(
      `Waiting up to 10 min for agent ${agent.presence.name}`,
    );
  });

  it('remembers for whom it waits, though its smaller runs go on without that agent', async () => {
    const bench = await startBench();
    await bench.agents(1);
    const [leaving] = await bench.agents(1, (turn) => turn.untilRevoked(), {
      capabilities: { netem: true },
    });
    const api = await bench.orchestrator({ maxParallelRuns: 1 });
    const id = await api.submit(
      specWith({ repetitions: 3, sweep: { 'link.backend': ['dom0', 'netem'] } }, 1),
    );
    await leaving!.die();
    await eventually(async () =>
      expect((await api.result(id)).progress).toMatchObject({
        runsFinished: 3,
        waiting: { agents: ['a2'] },
      }),
    );
  });

  it('does not count a clean stop against the run', async () => {
    const bench = await startBench();
    let stops = 0;
    await bench.agents(1, () =>
      stops++ < 4 ? { failure: { cause: 'stop', message: 'stopped' } } : {},
    );
    const result = await (await bench.orchestrator()).run(specWith({}, 1));
    expect(result.points[0]!.runs).toMatchObject([{ state: 'completed', attempts: 5 }]);
  });

  it('forgives a loss once another run has completed, but not for ever', async () => {
    const bench = await startBench();
    await bench.agents(1, ({ job }) =>
      job.runId === 'p0-r0' ? { failure: { cause: 'testbed', message: 'dom0 died' } } : {},
    );
    const result = await (await bench.orchestrator()).run(specWith({ repetitions: 2 }, 1));
    expect(result.points[0]!.runs).toMatchObject([
      { state: 'failed', attempts: 4 },
      { state: 'completed', attempts: 1 },
    ]);
  });

  it("names a limit that another agent's guest met", async () => {
    const bench = await startBench();
    await bench.agents(2, ({ hosts }) => ({
      failure: hosts.includes('h0')
        ? { cause: 'workload', message: 'curl timed out' }
        : { cause: 'peer', message: 'curl timed out', limitsMet: ['receiver ran out'] },
    }));
    expect((await (await bench.orchestrator()).run(specWith())).error).toBe(
      'curl timed out (receiver ran out)',
    );
  });

  it('fails with both causes if too few are left, and keeps the finished runs', async () => {
    const bench = await startBench();
    const { script, hanging, reached } = hangingOnce();
    await bench.agents(2, script);
    const api = await bench.orchestrator({ agentWaitMs: 300 });
    const id = await api.submit(specWith({ repetitions: 2 }));
    await reached();
    await hanging[0]!.agent.die();

    const result = await api.finished(id);
    expect(result.error).toMatch(
      /stopped answering.*waited 1 s for agent a\d: a run needs 2 hosts.*vflood resume/,
    );
    expect(result.points[0]!.runs.map((run) => run.state)).toEqual(['completed', 'cancelled']);
    expect(result.points[0]!.metrics.completionMs!.n).toBe(3);
  });

  it('leaves experiments that have not begun in the queue, for the agents that come next', async () => {
    const bench = await startBench();
    const { script, hanging, reached } = hangingOnce();
    await bench.agents(2, script);
    const api = await bench.orchestrator({ agentWaitMs: 300 });
    const interrupted = await api.submit(specWith({ repetitions: 2 }));
    const queued = await api.submit(specWith({}));
    await reached();
    await hanging[0]!.agent.die();

    expect((await api.finished(interrupted)).state).toBe('failed');
    await new Promise((resolve) => setTimeout(resolve, 1000));
    await bench.agents(1);
    expect((await api.finished(queued)).state).toBe('completed');
  });

  it.each<[string, Script, RegExp]>([
    [
      'reports a broken testbed',
      () => ({ failure: { cause: 'testbed', message: 'dom0 died' } }),
      /^dom0 died$/,
    ],
    ['throws', () => Promise.reject(new Error('out of memory')), /failed: out of memory/],
    ['reports nonsense', () => ({ clockErrorMs: Number.NaN }), /report that cannot be read/],
    [
      'names an artifact that is not there',
      () => ({ artifacts: [{ name: 'a', kind: 'file', bytes: 1 }] }),
      /artifact a/,
    ],
  ])('gives up after three attempts if it always %s', async (_, script, cause) => {
    const bench = await startBench();
    await bench.agents(1, script);
    const result = await (await bench.orchestrator()).run(specWith({}, 1));
    expect(result).toMatchObject({ state: 'failed', error: expect.stringMatching(cause) });
    expect(result.points[0]!.runs[0]).toMatchObject({ attempts: 3, artifacts: [] });
  });
});

describe('when Redis fails', () => {
  it('answers 503, still serves stored results, and goes on when it is back', async () => {
    const bench = await startBench();
    await bench.agents(2);
    const api = await bench.orchestrator();
    const before = await api.run(specWith());
    await bench.server.kill();

    for (const answer of [
      api.post('/api/experiments', specWith()),
      api.get('/api/agents'),
      api.get('/healthz'),
    ]) {
      expect(await (await answer).json()).toMatchObject({
        status: 503,
        detail: expect.stringContaining('Redis'),
      });
    }
    expect(await (await api.get('/metrics')).text()).toContain('vflood_redis_up 0');
    const startedWithout = await bench.orchestrator();
    expect(await startedWithout.result(before.id)).toEqual(before);
    expect((await startedWithout.json('/api/experiments')).total).toBe(1);

    await bench.server.start();
    await eventually(async () =>
      expect((await startedWithout.json('/api/agents')).agents).toHaveLength(2),
    );
    expect((await startedWithout.run(specWith())).state).toBe('completed');
  });

  it('retries the run under way and queues the waiting ones again after a restart without data', async () => {
    const bench = await startBench(['--appendonly', 'no']);
    const { script, reached } = hangingOnce();
    await bench.agents(2, script);
    const api = await bench.orchestrator();
    const id = await api.submit(threeRuns);
    const long = await api.submit(specWith({ repetitions: 70 }, 1));
    await reached();
    await bench.server.kill();
    await bench.server.start();

    expect(await api.finished(id)).toMatchObject(retriedOnce(/Redis/));
    expect((await api.finished(long)).points[0]!.metrics.completionMs!.n).toBe(70 * 3);
  });

  it('still cancels within 5 s, and answers 503, when it falls silent', async () => {
    const bench = await startBench();
    const sockets: Socket[] = [];
    let silent = false;
    const relay = createServer((client) => {
      const server = connect(bench.server.url);
      for (const [from, to] of [
        [client, server],
        [server, client],
      ] as const) {
        sockets.push(from);
        from.on('error', () => {}).on('close', () => to.destroy());
        from.on('data', (data) => silent || to.write(data));
      }
    }).listen(join(bench.folder, 'relay'));
    await once(relay, 'listening');
    onTestFinished(() => {
      relay.close();
      for (const socket of sockets) socket.destroy();
    });
    const { script, reached } = hangingOnce();
    await bench.agents(2, script);
    const api = await bench.orchestrator({ redisUrl: join(bench.folder, 'relay') });
    const id = await api.submit(threeRuns);
    await reached();
    silent = true;

    const cancel = fetch(`${api.url}/api/experiments/${id}/cancel`, {
      method: 'POST',
      signal: AbortSignal.timeout(5000),
    });
    expect((await api.get('/healthz')).status).toBe(503);
    expect(await (await cancel).json()).toMatchObject({ state: 'cancelled' });
  });
});

describe('when the orchestrator stops', () => {
  it('leaves its experiments queued for the next, unless that one is told not to resume', async () => {
    const { bench, first, id } = await midRun();
    await first.close();
    expect(await bench.redis.keys('vflood:lease:*')).toEqual([]);

    const oneShot = await bench.orchestrator({ resume: false });
    await oneShot.run(specWith());
    expect(await oneShot.result(id)).toMatchObject({
      state: 'queued',
      progress: { runsFinished: 1 },
    });
    await oneShot.close();
    expect(await (await bench.orchestrator()).finished(id)).toMatchObject(
      retriedOnce(/orchestrator was stopped/),
    );
  });

  /** The folder as a SIGKILL would leave it: the copy's owner holds no lock. */
  async function killedCopy(from: string, to: string) {
    await cp(join(from, 'experiments'), join(to, 'experiments'), {
      recursive: true,
      filter: (path) => !path.endsWith('.tmp'),
    });
    return to;
  }

  it('gives up a run in which it died three times, and counts no clean stop', async () => {
    const bench = await startBench();
    let begun = 0;
    await bench.agents(1, (turn) => {
      begun++;
      return turn.untilRevoked();
    });
    let { dataDir } = bench;
    let api = await bench.orchestrator();
    const id = await api.submit(specWith({}, 1));
    for (const [index, end] of ['killed', 'stopped', 'stopped', 'killed', 'killed'].entries()) {
      await eventually(() => expect(begun).toBe(index + 1));
      if (end === 'killed')
        dataDir = await killedCopy(dataDir, join(bench.folder, `copy-${index}`));
      await api.close();
      api = await bench.orchestrator({ dataDir });
    }
    const { error, points } = await api.finished(id);
    expect(error).toBe('the orchestrator died, and the run is given up after 5 attempts');
    expect(points[0]!.runs[0]!.retries).toHaveLength(4);
  });

  it("never takes over from a live one that shares its data folder, but shows that one's work", async () => {
    const { bench, first, id } = await midRun();

    const second = await bench.orchestrator();
    expect((await second.result(id)).points[0]!.runs.map((run) => run.state)).toEqual([
      'completed',
      'running',
      'queued',
    ]);
    expect((await second.post(`/api/experiments/${id}/cancel`)).status).toBe(409);
    await first.post(`/api/experiments/${id}/cancel`);
    expect((await second.json('/api/experiments')).experiments).toMatchObject([
      { id, state: 'cancelled' },
    ]);
  });
});
