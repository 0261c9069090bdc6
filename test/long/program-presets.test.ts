import { expect, it } from 'vitest';
import { shortPreset } from '../support/short-presets.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

describeOnRealKernel("presets that run other people's programs", () => {
  const testbed = useTestbed();

  it.each([
    ['ping', ['rttMs']],
    ['iperf3', ['throughputMbps']],
    ['wrk-nginx', ['requestsPerSec']],
    ['redis-benchmark', ['getPerSec', 'setPerSec']],
  ])('%s gives %j', async (preset, names) => {
    const { metrics } = (await testbed.run(await shortPreset(preset))).points[0];
    expect(Object.keys(metrics).sort()).toEqual(names);
    for (const name of names) expect(metrics[name].median).toBeGreaterThan(0);
  });
});
