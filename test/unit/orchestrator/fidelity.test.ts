import { describe, expect, it } from 'vitest';
import { analyse } from '../../../analysis/analyse.ts';
import { judgeRun } from '../../../analysis/verdict/fidelity.ts';
import { planOf } from '../../../orchestrator/planning/plan.ts';
import type { HostEvidence } from '../../../protocol/result/evidence.ts';
import type { Fidelity, Run } from '../../../protocol/result/result.ts';
import { blankRuns } from '../../../protocol/result/stored-files.ts';
import { expandSweep, resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { specWith } from '../../support/orchestrator.ts';
import { healthyHost } from '../../support/scripted-agent.ts';

function judge(h0: HostEvidence, run: Partial<Run> = {}, spec = {}) {
  const observations = { completionMs: { values: [20], better: 'lower' as const } };
  const evidence = {
    hosts: { h0, h1: healthyHost() },
    observations,
    incidents: [],
    clockErrorMs: 0,
    ...run,
  };
  return judgeRun(resolveSpec(specWith(spec)), evidence, []);
}

const late = (median: number, p99: number, n = 300) => ({ n, median, p99, max: p99 });
const fault = { incidents: [{ atSec: 1, kind: 'fault' as const, text: 'the guest module died' }] };
const capped = {
  hosts: { h0: { guests: { sender: { cpu: '20%' } } }, h1: { guests: { receiver: {} } } },
};
const using = (cpuMs: number) => ({
  ...healthyHost(),
  guests: { sender: { guestModule: null, counters: {}, cpuMs } },
});
const crowded = {
  hosts: { ...capped.hosts, h0: { neighbours: { count: 2 }, guests: { sender: { load: '60%' } } } },
};
const holding = (onCoreMs: number) => ({
  ...healthyHost(),
  guests: { sender: { guestModule: null, counters: { onCoreMs }, cpuMs: 0 } },
});

const counting = (counters: Record<string, number>, shortfalls?: string[]) => ({
  ...healthyHost(),
  guests: { sender: { guestModule: null, counters, cpuMs: 0, shortfalls } },
});

describe("a run's verdict", () => {
  it('is degraded by a kill for memory, also where the guest has no limit of its own', () => {
    expect(judge(counting({ outOfMemoryKills: 2 }))).toEqual({
      verdict: 'degraded',
      reasons: [expect.stringMatching(/^Guest sender: .* 2 programs .* half of the machine's/)],
    });
  });

  it('is degraded by a process that was refused', () => {
    expect(judge(counting({ processesRefused: 1 })).reasons).toEqual([
      expect.stringMatching(/^Guest sender: .* Raise its processes from 8192/),
    ]);
  });

  it.each([
    [0, 7, 'invalid'],
    [1, 7, 'good'],
    [0, 1, 'good'],
  ])('with an operation that succeeds %i times and fails %i is %s', (count, failed, verdict) => {
    const row = {
      operation: 'AddEvent',
      count,
      failed,
      meanMs: 0,
      medianMs: 0,
      p90Ms: 0,
      p99Ms: 0,
    };
    const olio = {
      operations: [row],
      audit: [],
      failures: [{ reason: 'read-only', count: failed }],
    };
    const reasons =
      verdict === 'good' ? [] : [expect.stringMatching(/^AddEvent failed all 7 .*read-only/)];
    expect(judge(healthyHost(), { olio })).toEqual({ verdict, reasons });
  });

  it('stays good beside its notes, which its point gives once', async () => {
    const fidelity = judge(counting({ ipv6Drops: 3, bufferLimitedSec: 1 }, ['it froze.']));
    expect(fidelity).toMatchObject({ verdict: 'good', reasons: [] });
    expect(fidelity.notes!.join('\n')).toMatch(
      /it froze.\n.*3 IPv6 packets.*\n.*sendBuffer from 4MiB/,
    );

    const spec = resolveSpec(specWith({ repetitions: 2 }));
    const plan = planOf(spec, expandSweep(spec));
    const runs = blankRuns(plan)[0]!.map((run): Run => ({ ...run, state: 'completed', fidelity }));
    const [point] = (await analyse(plan, [runs])).points;
    expect(point!.fidelity).toEqual({
      ...fidelity,
      notes: fidelity.notes!.map((note) => `Run p0-r0 and 1 more: ${note}`),
    });
  });

  it.each([
    [{ flowsWithOtherAlgorithm: 2 }, '2 connections that ran another congestion control'],
    [{ flowsWithFastOpen: 1 }, '1 connection with Fast Open. vFlood and vSnoop left'],
    [{ vsnoopBytesDiscarded: 500 }, 'never got 500 bytes that vSnoop had acknowledged'],
    [{ channelMessagesLost: 3 }, 'With vflood.control: channel, a cut ends the flood'],
    [{ vfloodBufferPeak: 3073 }, 'kept 3073 segments in a buffer of 2048'],
    [{ vfloodBufferPeak: 3072, flowsWithEcn: 0 }, undefined],
  ])('has a note, or none, for an offload that counted %j', (counters, note) => {
    expect(judge(counting(counters)).notes).toEqual(note && [expect.stringContaining(note)]);
  });

  it.each<[string, Fidelity]>([
    ['kept to its model', judge(healthyHost())],
    ['gave a guest its share', judge(holding(3300), {}, crowded)],
    ['kept to its CPU cap', judge(using(2050), {}, capped)],
    [
      'is too short for CPU shares to mean anything',
      judge(healthyHost({ elapsedMs: 50, cpuMs: 50 })),
    ],
    [
      'met the fault that it asked for',
      judge(healthyHost(), fault, { events: [{ at: '1s', do: 'cut-channel', guest: 'sender' }] }),
    ],
    ['took what its links allow', judge(healthyHost(), {}, { link: { delay: '6ms' } })],
  ])('is good if it %s', (_, fidelity) => {
    expect(fidelity).toEqual({ verdict: 'good', reasons: [] });
  });

  it.each<[Fidelity['verdict'], RegExp, Fidelity]>([
    [
      'degraded',
      /Host h0: slices of 30 ms ended late/,
      judge(healthyHost({ sliceLatenessMs: late(2, 6) })),
    ],
    ['degraded', /40 ms at p99/, judge(healthyHost({ sliceLatenessMs: late(0.1, 40, 20) }))],
    ['invalid', /40 ms at p99/, judge(healthyHost({ sliceLatenessMs: late(0.1, 40) }))],
    ['degraded', /9 ms at the median/, judge(healthyHost({ sliceLatenessMs: late(9, 9, 1) }))],
    ['invalid', /9 ms at the median/, judge(healthyHost({ sliceLatenessMs: late(9, 12) }))],
    ['degraded', /sent packets late/, judge(healthyHost({ linkLatenessMs: late(1, 2) }))],
    ['degraded', /lost 3 of 10000 packets/, judge(healthyHost({ unintendedDrops: 3 }))],
    ['invalid', /lost 300 of/, judge(healthyHost({ unintendedDrops: 300 }))],
    ['degraded', /dom0 used 95 % of a core/, judge(healthyHost({ cpuMs: 9500 }))],
    ['degraded', /CPU was 97 % busy/, judge({ ...healthyHost(), machineBusy: 0.97 })],
    ['degraded', /MTU was 1450/, judge({ ...healthyHost(), mtu: 1450 })],
    ['invalid', /used 80 % of a core, above its cap of 20%/, judge(using(8000), {}, capped)],
    [
      'degraded',
      /held its core 25 % of the time, and was owed 33 %/,
      judge(holding(2500), {}, crowded),
    ],
    [
      'invalid',
      /allow no less than 30.3 ms/,
      judge(healthyHost(), {}, { link: { delay: '10ms' } }),
    ],
    ['invalid', /allow no less than 276 ms/, judge(healthyHost(), {}, { link: { rate: '1Mbit' } })],
    ['degraded', /clocks may differ by 2 ms/, judge(healthyHost(), { clockErrorMs: 2 })],
    ['degraded', /guest module died/, judge(healthyHost(), fault)],
    [
      'invalid',
      /Host h1: its agent gave no evidence/,
      judge(healthyHost(), { hosts: { h0: healthyHost() } }),
    ],
  ])('is %s for %s', (verdict, reason, fidelity) => {
    expect(fidelity).toEqual({ verdict, reasons: [expect.stringMatching(reason)] });
  });
});

describe('reasons that differ only in their figures', () => {
  it('are given once, by the worst', () => {
    const hosts = {
      h0: healthyHost({ sliceLatenessMs: late(2, 6) }),
      h1: healthyHost({ sliceLatenessMs: late(9.5, 12) }),
    };
    expect(judge(hosts.h0, { hosts }).reasons).toEqual([
      expect.stringMatching(/^Host h1 and 1 more: .* by 9.5 ms/),
    ]);
  });
});

describe('invalid runs', () => {
  async function analysed(...points: [number, Fidelity['verdict']][][]) {
    const spec = resolveSpec(specWith({ repetitions: 2, sweep: { 'workload.count': [1, 2] } }));
    const plan = planOf(spec, expandSweep(spec));
    const runs = blankRuns(plan).map((ofPoint, point) =>
      ofPoint.map((run): Run => {
        const [ms, verdict] = points[point]![run.repetition]!;
        const fidelity = { verdict, reasons: verdict === 'good' ? [] : ['Too late.'] };
        return {
          ...run,
          state: 'completed',
          fidelity,
          observations: { ms: { values: [ms, ms], better: 'lower' } },
        };
      }),
    );
    return (await analyse(plan, runs)).points;
  }
  const good = (ms: number): [number, 'good'] => [ms, 'good'];

  it('are left out of figures and gains, visibly', async () => {
    const [, point] = await analysed([good(10), good(10)], [good(5), [500, 'invalid']]);
    expect(point).toMatchObject({
      baseline: 0,
      metrics: { ms: { n: 2, mean: 5 } },
      gains: { ms: { ratio: 2 } },
    });
    expect(point!.fidelity).toEqual({
      verdict: 'degraded',
      reasons: ['Left out as invalid or failed: 1 of 2 runs.', 'Run p1-r1: Too late.'],
    });
  });

  it('show their figures when a point has no others, but are compared with nothing', async () => {
    const [baseline, point] = await analysed(
      [
        [10, 'invalid'],
        [20, 'invalid'],
      ],
      [good(5), good(5)],
    );
    expect(baseline).toMatchObject({
      metrics: { ms: { n: 4, mean: 15 } },
      fidelity: { verdict: 'invalid' },
    });
    expect(point!.gains).toEqual({});
  });
});
