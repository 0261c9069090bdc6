import { spawn } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { expect, it } from 'vitest';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

describeOnRealKernel('a starved machine', () => {
  const testbed = useTestbed();

  // The calm run needs a machine that has some CPU to spare.
  it('changes the verdict', { retry: 2 }, async () => {
    const hosts = {
      server: { neighbours: { count: 2 }, guests: { sender: { load: '60%' } } },
      client: { scheduler: 'none', guests: { receiver: {} } },
    };
    const spec = {
      hosts,
      workload: { kind: 'transfer', from: 'sender', to: 'receiver', size: '100KB', count: 3 },
    };
    const calm = (await testbed.run(spec)).points[0]!.fidelity;
    expect(calm.reasons.join()).not.toContain("machine's CPU");

    const spin = () => spawn('timeout', ['60', 'sh', '-c', 'while :; do :; done']);
    const spinners = Array.from({ length: 2 * availableParallelism() }, spin);
    const starved = await testbed
      .run(spec)
      .finally(() => spinners.map((spinner) => spinner.kill()));
    expect(starved.points[0]!.fidelity.verdict).not.toBe('good');
    expect(starved.points[0]!.fidelity.reasons.join()).toMatch(/machine's CPU was \d+ % busy/);
  });
});
