// Copy this into a project that has vflood-testbed and vitest, and run:
//   sudo env "PATH=$PATH" npx vitest run
// Or, without root, set VFLOOD_SERVER to the address of a testbed that is up.
import { run, SpecError, type SpecInput, validate } from 'vflood-testbed';
import { expect, test } from 'vitest';

const spec: SpecInput = {
  name: 'shared-core',
  repetitions: 'auto',
  hosts: {
    server: { neighbours: { count: 2, load: '60%' }, guests: { sender: { load: '60%' } } },
    client: { scheduler: 'none', guests: { receiver: {} } },
  },
  workload: { kind: 'transfer', from: 'sender', to: 'receiver', size: '100KB', count: 10 },
  sweep: { offload: ['none', 'vflood'] },
};

// Vitest fires `signal` when the test times out, which cancels the experiment.
test('vFlood speeds up a VM that shares its core', { timeout: 120_000 }, async ({ signal }) => {
  const { VFLOOD_SERVER: server, VFLOOD_TOKEN: token } = process.env;
  const result = await run(spec, server ? { server, token, signal } : { data: 'results', signal });

  const withVflood = result.points.find(({ params }) => params.offload === 'vflood');
  const [atLeast] = withVflood?.gains.completionMs?.ci95 ?? [];
  expect(atLeast, result.summary?.join(' ')).toBeGreaterThan(1.5);
});

test('a size needs a unit that exists', async () => {
  const checking = validate(spec, { set: ['workload.size=100 apples'] });

  await expect(checking).rejects.toThrow(SpecError);
  await expect(checking).rejects.toMatchObject({ issues: [{ path: 'workload.size' }] });
});
