import { describe, expect, it } from 'vitest';
import { pairPoints } from '../../../analysis/pairing.ts';
import { meanPerStep } from '../../../analysis/readings.ts';
import { reportPage } from '../../../analysis/report-page.ts';
import { differences } from '../../../analysis/spec-diff.ts';
import { fileStem, formatDuration, formatNumber } from '../../../analysis/wording/format.ts';
import { pointLabel } from '../../../analysis/wording/labels.ts';
import { describeMetric, sortedValues } from '../../../analysis/wording/metrics.ts';
import { LiveRuns } from '../../../dashboards/model/live.ts';
import { scopeFrom, seriesIn } from '../../../dashboards/model/series.ts';
import { incidentsOf, readings } from '../../../dashboards/model/time-series.ts';
import type { Result, Run } from '../../../protocol/result/result.ts';
import { blankRuns } from '../../../protocol/result/stored-files.ts';
import { expandSweep, resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { CROWDED_SENDER, transfer } from '../../support/specs.ts';

/** Every point gets the same runs. */
function resultOf(changes: object, runs: Partial<Run>[] = [{}]) {
  const spec = resolveSpec({ hosts: CROWDED_SENDER, workload: transfer('100KB', 3), ...changes });
  const planned = expandSweep(spec).map(({ params }) => ({ params, seeds: runs.map(() => 1) }));
  const points = blankRuns({ spec, points: planned }).map((blanks, at) => ({
    params: planned[at]!.params,
    runs: blanks.map((blank, repetition) => ({
      ...blank,
      state: 'completed',
      ...runs[repetition],
    })),
  }));
  return { id: 'x', spec, points } as Result;
}

const sample = (atSec: number, opsPerSec: number) => ({
  atSec,
  guest: 'driver',
  values: { opsPerSec },
});
const measured = (...values: number[]) => ({
  observations: { completionMs: { values, better: 'lower' as const } },
});
const invalid = { fidelity: { verdict: 'invalid' as const, reasons: ['starved'] } };

describe('sweeps', () => {
  const sweep = { 'workload.size': ['1KB', '1MB'], offload: ['vflood', 'none'] };

  it('draws a line for each offload, in its own colour whatever the order', () => {
    const result = resultOf({ sweep });
    const series = seriesIn(
      result,
      scopeFrom(result.spec, new URLSearchParams('workload.size=1MB')),
    );
    expect(
      series.map(({ label, colour, point }) => [label, colour, point.params['workload.size']]),
    ).toEqual([
      ['vFlood', 'var(--series-1)', '1MB'],
      ['Vanilla', 'var(--series-0)', '1MB'],
    ]);
  });

  it('takes the first value where the URL names none that was swept', () => {
    expect(scopeFrom(resultOf({ sweep }).spec, new URLSearchParams('workload.size=7'))).toEqual({
      'workload.size': '1KB',
    });
  });

  it.each([
    ['(workload.size, workload.count)', ['10MB', 20], 'size 10MB'],
    ['(hosts.server.txRing, hosts.server.rxRing)', [60, 140], 'txRing / rxRing 60 / 140'],
    ['hosts.*.neighbours.count', 3, 'neighbours.count 3'],
  ])('labels a point of %s', (field, value, label) => {
    const { spec, points } = resultOf({ sweep: { [field]: [value] } });
    expect(pointLabel(spec, points[0]!)).toBe(label);
  });
});

describe('runs that count', () => {
  it('leaves invalid and failed runs out of distributions and time series', () => {
    const [point] = resultOf({}, [
      { ...measured(10, 9), samples: [sample(1.02, 30)] },
      { ...measured(100), samples: [sample(0.99, 40)] },
      { ...measured(5000), samples: [sample(1, 1)], ...invalid },
      { ...measured(6000), state: 'failed' },
    ]).points;
    expect([...sortedValues(point!, 'completionMs')]).toEqual([9, 10, 100]);
    expect(meanPerStep(readings(point!, 'opsPerSec'), 1)).toEqual([{ atSec: 1, value: 35 }]);
  });

  it('shows a point that has only invalid runs, and says so', () => {
    const [series] = seriesIn(resultOf({}, [{ ...measured(7), ...invalid }]), {});
    expect([series!.label, ...sortedValues(series!.point, 'completionMs')]).toEqual([
      'Vanilla (invalid)',
      7,
    ]);
  });

  it('marks a timed event once, however many runs had it, but again when it recurs', () => {
    const at = (...times: number[]) => ({
      incidents: times.map((atSec) => ({ atSec, kind: 'event' as const, text: 'cut' })),
    });
    expect(
      incidentsOf(resultOf({}, [at(2.01, 9), at(2, 9.02)]).points).map(({ atSec }) => atSec),
    ).toEqual([2, 9]);
  });
});

describe('live samples', () => {
  function liveWith(...events: [attemptId: string, opsPerSec: number][]) {
    const live = new LiveRuns();
    for (const [attemptId, value] of events)
      live.add({ type: 'sample', runId: 'p0-r0', point: 0, attemptId, sample: sample(1, value) });
    return (run: Partial<Run>) => live.mergedInto(resultOf({}, [run])).points[0]!.runs[0]!.samples;
  }

  it('replaces an attempt by its retry, and ignores its stragglers', () => {
    expect(liveWith(['a', 1], ['b', 2], ['a', 3], ['b', 4])({ state: 'running' })).toEqual([
      sample(1, 2),
      sample(1, 4),
    ]);
  });

  it("gives way to a finished run's own samples", () => {
    expect(liveWith(['a', 1])({ samples: [sample(1, 9)] })).toEqual([sample(1, 9)]);
  });
});

describe('comparing', () => {
  it('names each field that differs, and a missing branch once', () => {
    const left = { size: '1MB', hosts: { a: { n: 1 } }, steps: [{ run: ['ping', 'a'] }] };
    const right = {
      size: '1MB',
      hosts: { a: { n: 2 }, constructor: { n: 1 } },
      steps: [{ run: ['ping', 'b'] }],
    };
    expect(differences(left, right)).toEqual([
      { path: 'hosts.a.n', left: '1', right: '2' },
      { path: 'hosts.constructor', left: undefined, right: '{n: 1}' },
      { path: 'steps.0.run', left: '[ping, a]', right: '[ping, b]' },
    ]);
  });

  it('pairs points by what both sweep, and keeps those without a partner', () => {
    const pairs = pairPoints(
      resultOf({ sweep: { offload: ['none', 'vflood'] } }),
      resultOf({ sweep: { offload: ['both', 'none'] } }),
    );
    expect(pairs.map(({ label, a, b }) => [label, !!a, !!b])).toEqual([
      ['Vanilla', true, true],
      ['vFlood', true, false],
      ['Both', false, true],
    ]);
  });
});

describe('words and numbers', () => {
  it('keeps whole parts, and rounds times to what matters', () => {
    expect([12_345.6, 0.012_34, Number.NaN].map(formatNumber)).toEqual(['12,346', '0.0123', '–']);
    expect([0.2, 89, 600, 7260].map(formatDuration)).toEqual([
      '1 s',
      '89 s',
      '10 min',
      '2 h 1 min',
    ]);
  });

  it("reads a metric's unit from its name", () => {
    expect(
      ['Login.responseMs', 'rttMs', 'score'].map((name) => describeMetric(name)),
    ).toMatchObject([
      { label: 'Login: response time', unit: 'ms' },
      { label: 'rttMs', unit: 'ms' },
      { label: 'score', unit: '' },
    ]);
  });

  it.each([
    ['perSec', 'per s'],
    ['requestsPerSec', 'per s'],
    ['opsPerMs', 'per ms'],
    ['helperSec', 's'],
  ])('reads the unit of %s from its name, as %s', (name, unit) => {
    expect(describeMetric(name).unit).toBe(unit);
  });

  it('makes a harmless file name of any name', () => {
    expect(['../../Etc/<b>', '日本'].map(fileStem)).toEqual(['etc-b', 'experiment']);
  });
});

describe('the report', () => {
  it('lets neither a name nor the bundle end its script', async () => {
    const name = '</script><!--<script>alert(1)';
    const html = await reportPage({ script: 'let a = "</SCRIPT><!--";', style: '' }, [
      resultOf({ name }),
    ]);
    expect(html.match(/<\/script|<!--/gi)).toHaveLength(2);
    expect(
      JSON.parse(/id="report-data">(.*?)<\/script>/.exec(html)![1]!).results[0].spec.name,
    ).toBe(name);
  });

  it('holds the first trace of every point before any second one, within its budget', async () => {
    const traced = { artifacts: [{ name: 't', kind: 'trace' as const, bytes: 7e6 }] };
    const read: string[] = [];
    await reportPage(
      { script: '', style: '' },
      [resultOf({ sweep: { offload: ['none', 'vflood'] } }, [traced, traced])],
      async (_, run) => {
        read.push(run.id);
        return new Uint8Array();
      },
    );
    expect(read).toEqual(['p0-r0', 'p1-r0']);
  });
});
