import { describe, expect, it } from 'vitest';
import { rateLine } from '../../../dashboards/model/olio/rates.ts';
import { remediesFor, WAITS } from '../../../dashboards/model/olio/waits.ts';
import { seriesIn } from '../../../dashboards/model/series.ts';
import { byPhase, curveOf } from '../../../dashboards/model/time-series.ts';
import type { Run } from '../../../protocol/result/result.ts';
import { resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { TIME_PARTS } from '../../../protocol/spec/workloads/olio.ts';
import { mean } from '../../../util/statistics.ts';
import { resultWith } from '../../support/results.ts';

const hosts = {
  client: { scheduler: 'none', guests: { driver: {} } },
  crowded: { scheduler: 'turns', guests: { web: {}, database: {}, cache: {}, files: {} } },
};

describe("Olio's rate over time", () => {
  /** Two seconds of ramp-up, four of steady state and one of ramp-down. */
  const ENDS = [0, 4, 10, 30, 20, 20, 90];
  const sampled = (ends: number[]) =>
    ends.map((opsPerSec, at) => ({ atSec: at + 1.02, guest: 'driver', values: { opsPerSec } }));
  const finished = (countedShare: number): Partial<Run> => ({
    samples: sampled(ENDS),
    observations: {
      opsPerSec: {
        values: ENDS.slice(2, 6).map((ends) => ends * countedShare),
        better: 'higher',
        centre: 'mean',
      },
    },
  });
  async function lineOf(counting: string, runs: Partial<Run>[]) {
    const workload = { kind: 'olio', counting, rampUp: '2s', steady: '4s', rampDown: '1s' };
    const changes = { hosts, workload, repetitions: runs.length };
    const result = await resultWith(changes, (_, repetition) => runs[repetition]!);
    return rateLine(result.spec, seriesIn(result, {})[0]!);
  }

  it.each([
    ['ends', [1, 1], 20],
    ['faban', [0.9, 0.7], 16],
  ])("has the tile's figure as its mean when counting by %s", async (counting, shares, tile) => {
    const { runs, phases, level } = await lineOf(counting, shares.map(finished));
    expect(level).toBeCloseTo(tile);
    for (const smoothSec of [1, 3, 5, 21]) {
      const [, steady = []] = byPhase(curveOf(runs, { stepSec: 1, smoothSec, phases }), phases);
      expect(mean(steady.map(({ value }) => value))).toBeCloseTo(tile);
    }
  });

  it.each([
    ['ends', 1, 20],
    ['faban', 0.5, 10],
  ])(
    'keeps a run under way apart, counted by %s and free of its ramp-up',
    async (counting, share, now) => {
      const running = { state: 'running' as const, samples: sampled(ENDS.slice(0, 6)) };
      const { runs, live } = await lineOf(counting, [finished(share), running]);
      expect(runs).toHaveLength(1);
      expect(live!.at(-1)).toEqual({ atSec: 6, value: expect.closeTo(now) });
    },
  );
});

describe("an operation's waits", () => {
  const remedies = (label: string, changes: object = {}) =>
    remediesFor(
      resolveSpec({ hosts, workload: { kind: 'olio' }, ...changes }),
      WAITS.find((wait) => wait.label === label)!,
    );

  it('are all that the driver measures', () => {
    expect(WAITS.map(({ metric }) => metric)).toEqual(TIME_PARTS.map((part) => `time.${part}Ms`));
  });

  it('gain from vFlood where a VM sends, and from vSnoop where one receives', () => {
    expect(remedies('Pages').helped).toEqual([
      { what: 'the HTML', by: ['vflood'] },
      { what: 'uploads', by: ['vsnoop'] },
    ]);
    expect(remedies('NFS').helped).toEqual([
      { what: 'writes and reads', by: ['vflood', 'vsnoop'] },
    ]);
  });

  it('gain nothing from either where they are small', () => {
    expect(['Connecting', 'Database', 'Cache'].map((label) => remedies(label).reach)).toEqual([
      'none',
      'some',
      'all',
    ]);
  });

  it('have no checks of static files unless browsers revalidate', () => {
    const reach = (revalidate: boolean) =>
      remedies('Static files', { workload: { kind: 'olio', revalidate } }).reach;
    expect([reach(true), reach(false)]).toEqual(['some', 'all']);
  });

  it('gain nothing within one guest, or where no VM waits', () => {
    expect(remedies('Cache', { workload: { kind: 'olio', cache: 'web' } })).toEqual({
      helped: [],
      reach: 'none',
      isLoopback: true,
    });
    const alone = { ...hosts, crowded: { ...hosts.crowded, scheduler: 'none' } };
    expect(remedies('Cache', { hosts: alone }).reach).toBe('none');
  });
});
