import { describe, expect, it } from 'vitest';
import type { OrchestratorOptions } from '../../../orchestrator/orchestrator.ts';
import type { AgentJob } from '../../../protocol/messages.ts';
import type { Result } from '../../../protocol/result/result.ts';
import { eventually, specWith, startBench } from '../../support/orchestrator.ts';
import { took } from '../../support/results.ts';
import { healthyHost, type Script } from '../../support/scripted-agent.ts';

/** A one-host run of 10 s that keeps this many cores busy. */
const using = (cores: number) => ({ hosts: { h0: healthyHost({ cpuMs: cores * 10_000 }) } });

async function runWith(script: Script, options: Partial<OrchestratorOptions> = {}, agents = 4) {
  const bench = await startBench();
  await bench.agents(agents, script);
  return (await bench.orchestrator(options)).run(specWith({ repetitions: 5 }, 1));
}

const companyIn = ({ points }: Result) => points[0]!.runs.map(({ beside = 0 }) => beside);

describe('runs side by side', () => {
  it.each([
    [0.05, [0, 3, 3, 3, 3]],
    [0.3, [0, 1, 1, 1, 1]],
    [0.8, [0, 0, 0, 0, 0]],
  ])('follow a first that goes alone and uses %f cores', async (cores, company) => {
    expect(companyIn(await runWith(() => using(cores)))).toEqual(company);
  });

  it('are told who is in their group, and begin apart', async () => {
    const jobs: AgentJob[] = [];
    await runWith(({ job }) => {
      jobs.push(job);
      return using(0.05);
    });
    const groups = jobs.flatMap(({ group }) => group ?? []);
    expect(groups.map(({ agentIds }) => agentIds.length)).toEqual([4, 4, 4, 4]);
    expect(new Set(groups.map(({ id }) => id)).size).toBe(1);
    expect(new Set(groups.map(({ startAfterMs }) => startAfterMs)).size).toBe(4);
  });

  it('do not happen under a set number of runs at once', async () => {
    const result = await runWith(() => using(0.05), { maxParallelRuns: 1 });
    expect(companyIn(result)).toEqual([0, 0, 0, 0, 0]);
  });

  it.each([
    ['a worse verdict', { doubts: ['too slow'] }, 'too slow'],
    ['a failure', { failure: { cause: 'workload' as const, message: 'late' } }, 'late'],
    ['more load than expected', using(0.6), 'it used 0.60 cores'],
  ])('are done again alone after %s, and only that counts', async (_, spoiled, cause) => {
    const result = await runWith(({ job }) =>
      job.group && job.runId === 'p0-r2'
        ? { ...using(0.05), ...took(999), ...spoiled }
        : { ...using(0.05), ...took(5) },
    );
    expect(result).toMatchObject({ state: 'completed', verdict: 'good' });
    expect(companyIn(result)).toEqual([0, 3, 0, 3, 3]);
    expect(result.points[0]!.metrics.completionMs!.mean).toBe(5);
    expect(result.points[0]!.runs[2]).toMatchObject({
      attempts: 2,
      retries: [`it ran beside 3 others and is repeated alone: ${cause}`],
    });
  });

  it('wait for spare agents, which are told when all is over', async () => {
    const bench = await startBench();
    const light = () => using(0.05);
    await bench.agents(1, light);
    const told: (number | boolean)[] = [];
    const spareAgents = {
      growTo: async (agents: number) => void (await bench.agents(agents - 1, light)),
      setIdle: (isIdle: boolean) => void told.push(isIdle),
    };
    const api = await bench.orchestrator({ spareAgents });
    expect(companyIn(await api.run(specWith({ repetitions: 5 }, 1)))).toEqual([0, 3, 3, 3, 3]);
    await eventually(() => expect([told[0], told.at(-1)]).toEqual([false, true]));
  });

  it('are never of two experiments', async () => {
    const bench = await startBench();
    const experimentsOfGroup = new Map<string, Set<string>>();
    await bench.agents(4, ({ job: { group, experimentId } }) => {
      if (group)
        experimentsOfGroup.set(
          group.id,
          new Set(experimentsOfGroup.get(group.id)).add(experimentId),
        );
      return using(0.05);
    });
    const api = await bench.orchestrator();
    await Promise.all([1, 2].map((seed) => api.run(specWith({ seed, repetitions: 3 }, 1))));
    expect([...experimentsOfGroup.values()].map(({ size }) => size)).toEqual([1, 1]);
  });
});
