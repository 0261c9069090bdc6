import { expect, it } from 'vitest';
import { CROWDED_SENDER, TWO_PLAIN_HOSTS, transfer } from '../support/specs.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

const medianMs = (point) => point.metrics.completionMs.median;

describeOnRealKernel('transfers through dom0', () => {
  const testbed = useTestbed();

  it('wait for turns on a shared core, less with vFlood, and not at all under a CPU quota alone', async () => {
    const spec = { hosts: CROWDED_SENDER, workload: transfer('100KB', 7) };
    const [vanilla, vflood] = (
      await testbed.run({ ...spec, sweep: { offload: ['none', 'vflood'] } })
    ).points;
    expect(vanilla.metrics.completionMs.n).toBe(7);
    expect(medianMs(vanilla) / medianMs(vflood)).toBeGreaterThanOrEqual(3);
    expect(vanilla.runs[0].hosts.server.guests.sender.guestModule).toBeNull();
    expect(vflood.runs[0].hosts.server.guests.sender.guestModule).toMatch(/bpf|route/);

    const unheld = await testbed.run({
      ...spec,
      sweep: { 'hosts.server.scheduler': ['none', 'quota'] },
    });
    for (const point of unheld.points) expect(medianMs(point)).toBeLessThan(medianMs(vanilla) / 10);
  });

  it('report throughput as size over completion time, and the time since accept within that', async () => {
    const result = await testbed.run({
      link: { delay: '5ms' },
      hosts: TWO_PLAIN_HOSTS,
      workload: transfer('10KB', 3),
    });
    const { completionMs, throughputMbps, sinceAcceptMs } = result.points[0].runs[0].observations;
    expect(completionMs.values).toHaveLength(3);
    for (const [index, ms] of completionMs.values.entries()) {
      expect(throughputMbps.values[index]).toBeCloseTo(80 / ms);
      // The handshake alone is three one-way trips.
      expect(ms - sinceAcceptMs.values[index]).toBeGreaterThanOrEqual(15);
    }
  });

  it('run side by side, both ways, between more hosts than there are agents', async () => {
    const hosts = { ...TWO_PLAIN_HOSTS, third: { guests: { left: {}, right: {} } } };
    const alongside = {
      back: { from: 'receiver', to: 'sender', size: '4B', count: 5 },
      far: { from: 'left', to: 'sender', size: '2MB', count: 4, concurrency: 4 },
      near: { from: 'left', to: 'right', size: '50KB', count: 2 },
    };
    const result = await testbed.run({
      tcp: 'modern',
      hosts,
      workload: transfer('5MB', 3, { alongside }),
    });
    expect(result.points[0].metrics).toMatchObject({
      completionMs: { n: 3 },
      'back.completionMs': { n: 5 },
      'far.completionMs': { n: 4 },
      'near.completionMs': { n: 2 },
    });
  });

  it('fail at the timeout when the receiver is cut off', async () => {
    const events = [{ at: '0ms', do: 'disconnect', host: 'client' }];
    const result = await testbed.attempt({
      timeout: '3s',
      hosts: CROWDED_SENDER,
      workload: transfer('1MB', 2),
      events,
    });
    expect(result.state).toBe('failed');
    expect(result.error).toContain('timeout of 3s');
  });
});
