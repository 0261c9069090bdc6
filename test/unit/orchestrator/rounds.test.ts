import { describe, expect, it } from 'vitest';
import type { AgentJob } from '../../../protocol/messages.ts';
import { eventually, specWith, startBench } from '../../support/orchestrator.ts';
import { took } from '../../support/results.ts';
import type { Script } from '../../support/scripted-agent.ts';

const sweep = { offload: ['none', 'vflood'] };
const repetitionOf = ({ runId }: AgentJob) => Number(runId.split('-r')[1]);

/** vFlood always takes 100 ms, and vanilla each of these times in turn. */
const taking =
  (...vanillaMs: number[]): Script =>
  ({ job, hosts }) => {
    const ms = job.spec.offload === 'none' ? vanillaMs[repetitionOf(job) % vanillaMs.length]! : 100;
    return hosts.includes('h0') ? took(ms) : {};
  };

async function runWith(script: Script, changes: object) {
  const bench = await startBench();
  await bench.agents(2, script);
  return (await bench.orchestrator()).run(specWith(changes));
}

describe('repetitions: auto', () => {
  it.each([
    ['a clear gain', [400, 401, 399]],
    ['no effect', [100, 100.1, 99.9]],
  ])('stops after three rounds at %s', async (_, vanillaMs) => {
    const { progress } = await runWith(taking(...vanillaMs), { sweep, repetitions: 'auto' });
    expect(progress).toMatchObject({
      runsTotal: 6,
      settling: { rounds: 3, atMost: 20, figures: 1, settled: 1 },
    });
  });

  it('adds whole rounds, with paired seeds, until the gain is as precise as asked', async () => {
    const repetitions = { within: '5%' };
    const { points } = await runWith(taking(400, 412, 388), { sweep, repetitions });
    const [vanilla, vflood] = points.map(({ runs }) => runs.map(({ seed }) => seed));
    expect(vflood).toEqual(vanilla);
    expect(new Set(vanilla).size).toSatisfy((rounds) => rounds > 3 && rounds < 20);
    const { ci95, settled } = points[1]!.gains.completionMs!;
    expect([settled, ci95[0] >= 3.8, ci95[1] <= 4.2]).toEqual([true, true, true]);
  });

  it('says so when the budget is spent first', async () => {
    const result = await runWith(taking(70, 140), { sweep, repetitions: { atMost: 6 } });
    expect(result).toMatchObject({ state: 'completed', progress: { runsFinished: 12 } });
    expect(result.summary).toEqual([
      expect.stringContaining('6 runs are too noisy'),
      'The budget of 6 repetitions was spent with 0 of 1 figure settled.',
    ]);
  });

  it("settles a lone point's own figure", async () => {
    const { points } = await runWith(taking(100, 103, 97), { repetitions: 'auto' });
    const { ci95, resampled } = points[0]!.metrics.completionMs!;
    expect([resampled!.count > 3, ci95[0] >= 95, ci95[1] <= 105]).toEqual([true, true, true]);
  });

  it('can be cancelled after it has added rounds', async () => {
    const bench = await startBench();
    await bench.agents(2, taking(70, 140));
    const api = await bench.orchestrator();
    const id = await api.submit(specWith({ sweep, repetitions: { atMost: 500 } }));
    await eventually(async () =>
      expect((await api.result(id)).progress.runsTotal).toBeGreaterThan(6),
    );
    await api.post(`/api/experiments/${id}/cancel`);
    const { state, progress, points } = await api.finished(id);
    expect(state).toBe('cancelled');
    expect(points.flatMap(({ runs }) => runs)).toHaveLength(progress.runsTotal);
  });

  it('adds nothing once a run has failed', async () => {
    const failing: Script = (turn) =>
      turn.job.runId === 'p0-r1'
        ? { failure: { cause: 'workload', message: 'broke' } }
        : taking(70, 140)(turn);
    const result = await runWith(failing, { sweep, repetitions: 'auto' });
    expect(result).toMatchObject({ state: 'failed', progress: { runsTotal: 6 } });
  });

  it('goes on under the next orchestrator, from the rounds that were added', async () => {
    const bench = await startBench();
    const finished: string[] = [];
    let holdsBack = true;
    await bench.agents(2, (turn) => {
      if (holdsBack && repetitionOf(turn.job) === 4) return turn.untilRevoked();
      if (turn.hosts.includes('h0')) finished.push(turn.job.runId);
      return taking(70, 140)(turn);
    });
    const first = await bench.orchestrator();
    const id = await first.submit(specWith({ sweep, repetitions: { atMost: 7 } }));
    await eventually(async () =>
      expect((await first.result(id)).progress).toMatchObject({
        runsFinished: 8,
        settling: { rounds: 5, atMost: 7, figures: 1, settled: 0 },
      }),
    );
    await first.close();
    holdsBack = false;
    const result = await (await bench.orchestrator()).finished(id);
    expect(result).toMatchObject({ state: 'completed', progress: { runsFinished: 14 } });
    expect([finished.length, new Set(finished).size]).toEqual([14, 14]);
  });
});

it('cuts an interval at what the spec says a metric can be', async () => {
  const metrics = { hits: { pattern: '(\\d+)', max: 100 } };
  const workload = { kind: 'command', steps: [{ on: 'sender', run: ['true'], metrics }] };
  const script: Script = ({ job, hosts }) => {
    const hits = { values: [90 + 9 * repetitionOf(job)], better: 'higher' as const };
    return hosts.includes('h0') ? { observations: { hits } } : {};
  };
  const { points } = await runWith(script, { workload, repetitions: 2 });
  expect(points[0]!.metrics.hits!.ci95[1]).toBe(100);
});

it("cuts a transfer's interval at what its link allows", async () => {
  const { points } = await runWith(taking(31, 60), { link: { delay: '10ms' }, repetitions: 2 });
  expect(points[0]!.metrics.completionMs!.ci95[0]).toBeCloseTo(30.28, 2);
});
