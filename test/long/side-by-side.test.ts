import { expect, it } from 'vitest';
import { CROWDED_SENDER, transfer } from '../support/specs.ts';
import { describeOnRealKernel, withOwnTestbed } from '../support/testbed.ts';

describeOnRealKernel('a light experiment with auto and unshared', () => {
  it('runs side by side on spare agents, and settles its gain and its cost', async () => {
    const result = await withOwnTestbed({}, (testbed) =>
      testbed.run({
        repetitions: { atMost: 3 },
        unshared: true,
        hosts: CROWDED_SENDER,
        workload: transfer('100KB', 5),
        sweep: { offload: ['none', 'vflood'] },
      }),
    );
    const [vanilla, vflood, unshared] = result.points;
    const hadCompany = vanilla!.runs.filter(({ beside, retries }) => beside ?? retries);
    expect(hadCompany).toHaveLength(3);
    expect(vflood!.gains.completionMs).toMatchObject({ settled: true, runs: 3 });
    expect(vflood!.gains.completionMs!.ratio).toBeGreaterThan(3);
    expect(unshared!.runs[0]!.hosts.server!.guests.sender!.counters.freezes).toBe(0);
    expect(vanilla!.costs!.completionMs!.ratio).toBeGreaterThan(10);
    expect(result.summary![0]).toMatch(/^On a shared CPU.* worse than unshared/);
  });
});
