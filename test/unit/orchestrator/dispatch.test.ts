import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { demandOf, place, shortageOf } from '../../../orchestrator/dispatch/placement.ts';
import { planOf, runOrder } from '../../../orchestrator/planning/plan.ts';
import { expandSweep, resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { eventually, specWith, startBench } from '../../support/orchestrator.ts';
import { type AgentChanges, healthyHost, presenceOf } from '../../support/scripted-agent.ts';

function agent(name: string, changes: AgentChanges = {}, lease: string | null = null) {
  return { ...presenceOf(name, changes), lease };
}

function layout(hosts: number, agents: ReturnType<typeof agent>[], maxParallelRuns?: number) {
  const placement = place(demandOf(resolveSpec(specWith({}, hosts))), agents, { maxParallelRuns });
  return placement?.map(({ name }) => name).join(' ');
}

describe('placement', () => {
  const roomy = { maxHosts: 4 };

  it('gives each host an agent of its own where enough exist, and packs them otherwise', () => {
    expect(layout(2, [agent('a', roomy), agent('b', roomy), agent('c', roomy)])).toBe('a b');
    expect(layout(5, [agent('a'), agent('b', roomy), agent('c', { maxHosts: 2 })])).toBe(
      'a b c b c',
    );
  });

  it('waits for a busy agent rather than pack', () => {
    expect(layout(2, [agent('a', roomy), agent('b', roomy, 'other')], 9)).toBeUndefined();
  });

  it('allows a run for every two cores of a machine', () => {
    const machine = (cores: number) =>
      ['x', 'x', null].map((lease) => agent('a', { capabilities: { cores } }, lease));
    expect(layout(1, machine(3))).toBeUndefined();
    expect(layout(1, machine(4))).toBe('a');
    expect(layout(1, machine(2), 2)).toBe('a');
    expect(layout(1, [...machine(2), agent('far', { machineId: 'far' })])).toBe('far');
  });

  it('keeps a run on one machine where it can', () => {
    expect(
      layout(2, [agent('a'), agent('b', { machineId: 'far' }), agent('c', { machineId: 'far' })]),
    ).toBe('b c');
  });

  it('asks for BPF when only an event turns vFlood on', () => {
    const events = [{ at: '1s', do: 'set-offload', guest: 'sender', offload: 'vflood' }];
    const demand = demandOf(resolveSpec(specWith({ events, vflood: { guestModule: 'bpf' } }, 1)));
    expect(shortageOf(demand, [agent('a')])).toMatch(/no agent has BPF/);
    const agents = [agent('a'), agent('b', { capabilities: { bpf: true } })];
    expect(place(demand, agents)!.map(({ name }) => name)).toEqual(['b']);
  });

  it('passes over agents that lack something, and names it', () => {
    const demand = demandOf(resolveSpec(specWith({ link: { backend: 'netem' } })));
    const agents = [agent('a'), agent('b', { capabilities: { netem: true } })];
    expect(shortageOf(demand, agents)).toMatch(/needs 2 hosts.*can carry 1 \(1 more lack netem/);
    expect(shortageOf(demand, [agent('old', { version: '0.0.1' })], 9)).toMatch(
      /no agent has version .* netem/,
    );
    agents.push(agent('c', { capabilities: { netem: true } }));
    expect(place(demand, agents)!.map(({ name }) => name)).toEqual(['b', 'c']);
  });
});

describe('the order of runs', () => {
  it('is shuffled by the seed, one repetition after another', () => {
    const orderOf = (seed: number) => {
      const spec = resolveSpec(
        specWith({ seed, repetitions: 2, sweep: { 'workload.count': [1, 2, 3, 4, 5, 6] } }),
      );
      return runOrder(planOf(spec, expandSweep(spec)));
    };
    expect(orderOf(1)).toEqual(orderOf(1));
    expect(orderOf(1)).not.toEqual(orderOf(2));
    expect(
      orderOf(1)
        .map(({ repetition }) => repetition)
        .join(''),
    ).toBe('000000111111');
  });
});

describe('the queue', () => {
  it('refuses at once what the agents can never carry, unless more can be started', async () => {
    const bench = await startBench();
    await bench.agents(1);
    const fixed = await bench.orchestrator();
    const problem = await (await fixed.post('/api/experiments', specWith())).json();
    expect(problem).toMatchObject({
      status: 422,
      detail: expect.stringContaining('needs 2 hosts'),
    });
    expect((await fixed.json('/api/experiments')).total).toBe(0);

    const wanted: number[] = [];
    const elastic = await bench.orchestrator({
      agentSupply: { maxHosts: 2, setHostsWanted: (n) => wanted.push(n) },
    });
    expect((await elastic.post('/api/experiments', specWith({}, 4))).status).toBe(422);
    const id = await elastic.submit(specWith({}, 3));
    await eventually(() => expect(wanted).toEqual([3]));
    await bench.agents(2);
    expect((await elastic.finished(id)).state).toBe('completed');
    await eventually(() => expect(wanted).toEqual([3, 0]));
  });

  it('starts a run that can start, however many before it wait for an absent agent', async () => {
    const bench = await startBench();
    const [, leaving] = await bench.agents(2, (turn) =>
      turn.job.spec.name === 'first' ? turn.untilRevoked() : {},
    );
    const api = await bench.orchestrator();
    const first = await api.submit(specWith({ name: 'first' }));
    const stuck = await api.submit(specWith({ repetitions: 500 }));
    await leaving!.die();
    await api.post(`/api/experiments/${first}/cancel`);

    expect((await api.run(specWith({}, 1))).state).toBe('completed');
    const { progress } = await api.result(stuck);
    expect(progress).toMatchObject({ runsFinished: 0, waiting: { agents: ['a2'] } });
    expect(progress.waiting!.until).toBeUndefined();
  });

  it('never lets two orchestrators lease one agent, nor small runs starve a large one', async () => {
    const bench = await startBench();
    const active = new Set<string>();
    const begun: string[] = [];
    const strayJobs: string[] = [];
    let mostAtOnce = 0;
    await bench.agents(
      4,
      async (turn) => {
        const { attemptId, spec } = turn.job;
        if (turn.hosts.includes('h0')) begun.push(spec.name);
        mostAtOnce = Math.max(mostAtOnce, active.add(attemptId).size);
        await sleep(spec.name === 'small' ? 60 : 10);
        const holder = await turn.agent.redis.get(bench.keys.lease(turn.agent.presence.id));
        if (holder !== attemptId) strayJobs.push(attemptId);
        active.delete(attemptId);
        const heavy = turn.hosts.map((host) => [host, healthyHost({ cpuMs: 8000 })]);
        return { hosts: Object.fromEntries(heavy) };
      },
      { capabilities: { cores: 6 } },
    );
    const one = await bench.orchestrator();
    const two = await bench.orchestrator({ dataDir: join(bench.folder, 'second') });
    const small = await one.submit(specWith({ name: 'small', repetitions: 60 }, 1));
    await eventually(() => expect(begun.length).toBeGreaterThan(2));
    const others = [specWith({ name: 'large' }, 4), specWith({ name: 'pair', repetitions: 5 })].map(
      two.run,
    );

    for (const result of await Promise.all([one.finished(small), ...others])) {
      expect(
        result.points[0]!.runs.every((run) => run.state === 'completed' && run.attempts === 1),
      ).toBe(true);
    }
    expect(strayJobs).toEqual([]);
    expect(begun).toHaveLength(66);
    expect(begun.indexOf('large')).toBeLessThan(begun.lastIndexOf('small'));
    expect(mostAtOnce).toBeGreaterThan(1);
    expect(mostAtOnce).toBeLessThanOrEqual(3);
  });
});
