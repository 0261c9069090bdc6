import { expect, it } from 'vitest';
import { presetText } from '../../orchestrator/presets.ts';
import { readSpec } from '../../protocol/spec/reading/read-spec.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

describeOnRealKernel("presets that run other people's programs", () => {
  const testbed = useTestbed();

  // One point of each, with its count or time cut.
  it.each([
    ['ping', ['rttMs'], ['hosts.server.neighbours.count=2', 'workload.steps.0.run.3="10"']],
    ['iperf3', ['throughputMbps'], ['offload=vflood', 'workload.steps.1.run.4="2"']],
    ['wrk-nginx', ['requestsPerSec'], ['offload=vflood', 'workload.steps.2.run.6=2s']],
    [
      'redis-benchmark',
      ['getPerSec', 'setPerSec'],
      ['offload=both', 'workload.steps.1.run.10="4"'],
    ],
  ])('%s gives %j', async (preset, names, overrides) => {
    const result = await testbed.run(
      readSpec(await presetText(preset), ['repetitions=1', ...overrides]),
    );
    const { metrics } = result.points[0];
    expect(Object.keys(metrics).sort()).toEqual(names);
    for (const name of names) expect(metrics[name].median).toBeGreaterThan(0);
  });
});
