import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { OLIO_OPERATIONS, OLIO_TIERS } from '../../protocol/spec/workloads/olio.ts';
import { sum } from '../../util/statistics.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

describeOnRealKernel('Olio on five emulated hosts', () => {
  const testbed = useTestbed({ agents: 5 });

  it('runs all seven operations through vFlood and vSnoop without a failure, and the uploads arrive', async () => {
    const preset = parse(readFileSync('experiments/olio-paper.yaml', 'utf8'));
    const timing = {
      start: 'cold',
      rampUp: '0s',
      steady: '25s',
      rampDown: '1s',
      meanDelay: '200ms',
    };
    const workload = { ...preset.workload, ...timing, users: 25, revalidate: false };
    // With this seed, several users come to each of the rare operations within their first few.
    const result = await testbed.run({
      ...preset,
      seed: 34,
      repetitions: 1,
      offload: 'both',
      sweep: {},
      workload,
    });

    const { metrics, runs } = result.points[0]!;
    const { olio, samples, hosts } = runs[0]!;
    expect(olio!.failures).toEqual([]);
    const performed = olio!.operations.filter(({ count }) => count > 0);
    expect(performed.map(({ operation }) => operation)).toEqual(OLIO_OPERATIONS);
    expect(metrics.opsPerSec!.mean).toBeCloseTo(sum(performed.map(({ count }) => count)) / 25);
    expect(metrics.failedOps!.mean).toBe(0);

    const parts = Object.entries(metrics).filter(([name]) => name.startsWith('time.'));
    expect(parts.filter(([, { mean }]) => mean > 0)).toHaveLength(8);
    expect(sum(parts.map(([, { mean }]) => mean))).toBeCloseTo(metrics.responseMs!.mean, 1);

    const [addPerson, addEvent] = performed.slice(-2).map(({ count }) => count);
    expect(metrics.uploadedFiles!.mean).toBeGreaterThanOrEqual(2 * addPerson! + 3 * addEvent!);
    expect(samples.filter(({ values }) => 'opsPerSec' in values)).toHaveLength(26);

    const counters = (guest: string) =>
      Object.values(hosts).find(({ guests }) => guest in guests)!.guests[guest]!.counters;
    for (const tier of OLIO_TIERS) expect(counters(tier).txSegments, tier).toBeGreaterThan(100);
    expect(counters('files').rxBytes).toBeGreaterThan(669_128 * (addPerson! + addEvent!));
  });
});
