import { expect, it, vi } from 'vitest';
import { transfer } from '../support/specs.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

// It takes a minute.
vi.setConfig({ testTimeout: 300_000 });

describeOnRealKernel('offloading between real kernels', () => {
  const testbed = useTestbed({ agents: 1 });

  it('delivers every byte of a flow so long that its sequence numbers wrap, out through vFlood and in through vSnoop', async () => {
    const hosts = { server: { guests: { sender: {}, receiver: { core: 1 } } } };
    const { points } = await testbed.run({
      offload: 'both',
      tcp: 'modern',
      hosts,
      workload: transfer('4.1GiB', 1),
    });
    const { sender, receiver } = points[0]!.runs[0]!.hosts.server!.guests;
    expect(sender!.counters.txBytes).toBeGreaterThan(2 ** 32);
    expect(sender!.counters.vfloodSegmentsBuffered).toBeGreaterThan(0);
    expect(receiver!.counters.vsnoopEarlyAcks).toBeGreaterThan(0);
  });
});
