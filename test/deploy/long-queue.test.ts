import { describe, expect, it } from 'vitest';
import { eventually, specWith, startBench } from '../support/orchestrator.ts';

/* This needs only Redis, but alone it would take a third of the time that the quick tests have. */

describe('the queue', () => {
  it('accounts for 1,000 experiments across a restart, and lists them in pages', {
    timeout: 180_000,
  }, async () => {
    const bench = await startBench(['--appendonly', 'no']);
    const agentSupply = { maxHosts: 8, setHostsWanted: () => {} };
    const first = await bench.orchestrator({ agentSupply });
    const ids: string[] = [];
    while (ids.length < 1000) {
      ids.push(
        ...(await Promise.all(Array.from({ length: 50 }, () => first.submit(specWith({}, 1))))),
      );
    }
    await first.close();
    await bench.redis.flushall();

    const second = await bench.orchestrator({ agentSupply, maxParallelRuns: 8 });
    const listed: string[] = [];
    for (let offset = 0; offset < 1000; offset += 300) {
      const page = await second.json(
        `/api/experiments?state=queued,running&limit=300&offset=${offset}`,
      );
      expect(page.total).toBe(1000);
      listed.push(...page.experiments.map(({ id }: { id: string }) => id));
    }
    expect(listed.toSorted()).toEqual(ids.toSorted());

    const ran: string[] = [];
    await bench.agents(8, (turn) => {
      ran.push(turn.job.experimentId);
      return {};
    });
    await eventually(() => expect(ran).toHaveLength(1000), 150_000);
    await eventually(async () =>
      expect((await second.json('/api/experiments?state=completed')).total).toBe(1000),
    );
    expect(ran.toSorted()).toEqual(ids.toSorted());
  });
});
