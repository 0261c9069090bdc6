import { cpSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { csvLines } from '../../../analysis/csv.ts';
import { shownState } from '../../../analysis/wording/labels.ts';
import { describeResult } from '../../../cli/output/result-text.ts';
import { ResultStore } from '../../../orchestrator/store/result-store.ts';
import type { SweepPoint } from '../../../protocol/spec/resolve-spec.ts';
import { FINISHED, IDS } from '../../released/support/pins.ts';
import { scratchFolder } from '../../support/command.ts';
import { INVALID, resultWith, took } from '../../support/results.ts';
import { ONE_GUEST_OLIO } from '../../support/specs.ts';

const sweep = { offload: ['none', 'vflood'] };

function twoPoints(vanillaMs: number[], vfloodMs: number[]) {
  return resultWith(
    { sweep, repetitions: vanillaMs.length },
    ({ spec }, run) => (spec.offload === 'none' ? vanillaMs : vfloodMs)[run]!,
  );
}

describe('the summary', () => {
  it.each([
    [
      [480, 490, 470],
      [120, 120, 120],
      'With vFlood, completion time is 4.00× better than with Vanilla: 120 ms against 480 ms ' +
        '(95% interval 3.80× to 4.21×, from 3 runs).',
      /4\.00× \(3\.80–4\.21\) +good/,
    ],
    [[100, 100, 100], [103, 104, 105], /is 4 % worse .* 1\.5 % to 6\.5 %, from 3 runs/, /\) worse/],
    [[7, 7.2, 7.1], [150, 160, 155], /is 22× worse than .* from 3 runs/, /\) 22× worse/],
    [[99, 100, 101], [100, 100, 100], /no effect larger than 2\.6 %/, /no effect over 2\.6 %/],
    [
      [7.1],
      [155],
      /22× worse .* seen once: too few runs for an interval, so confirm it with repetitions: 5/,
      /0\.05× 22× worse, seen once/,
    ],
    [[100], [110], /one run cannot tell .*; try repetitions: 5/, /0\.91× seen once/],
    [[80, 100, 125], [100, 100, 100], /too noisy .*about \d\d runs of each point/, /\) too noisy/],
    [[5, 10], [200, 130], /22× worse .* 2 runs are too noisy/, /22× worse, too noisy/],
    [[0, 0], [9, 9], /9 ms against 0 ms with Vanilla, and has no ratio/, /vFlood .* – +good/],
  ])('of %j against %j', async (vanillaMs, vfloodMs, sentence, cell) => {
    const result = await twoPoints(vanillaMs, vfloodMs);
    expect(result.summary).toEqual([
      typeof sentence === 'string' ? sentence : expect.stringMatching(sentence),
    ]);
    const [, top, table] = describeResult(result).split('\n\n');
    expect(top!.replaceAll('\n', ' ')).toBe(result.summary![0]);
    expect(table).toMatch(cell);
  });

  it('names the one collapse among many points, and warns of chance', async () => {
    const seeds = { seed: [1, 2, 3, 4, 5, 6, 7, 8, 9] };
    const { summary } = await resultWith(
      { sweep: seeds, repetitions: 3 },
      ({ spec }, run) => (spec.seed === 7 ? 2200 : 100) + run / 10,
    );
    expect(summary).toEqual([
      expect.stringMatching(/^With seed 7, completion time is 22× worse than with seed 1/),
      expect.stringMatching(/^7 of 8 comparisons show no effect worth having/),
      expect.stringMatching(/^Chance alone/),
    ]);
  });

  it("gives Olio's rate in each configuration, and still tells of a loss in its response", async () => {
    const figures = { none: [16, 3000], vflood: [18, 2700], vsnoop: [16, 3300], both: [20, 2400] };
    const changes = { workload: ONE_GUEST_OLIO, unshared: true, repetitions: 3 };
    const { summary } = await resultWith(
      { ...changes, sweep: { offload: Object.keys(figures) } },
      ({ params, spec }) => {
        const [rate, responseMs] = params.unshared ? [48, 60] : figures[spec.offload];
        const opsPerSec = { values: [rate!], better: 'higher' as const };
        return {
          observations: { opsPerSec, responseMs: took(responseMs!).observations.completionMs },
        };
      },
    );
    expect(summary).toEqual(
      [
        /^On a shared CPU \(Vanilla\), throughput is 3\.00× worse than unshared: 16 ops.s against 48[^;]*$/,
        /^With vFlood, throughput is 1\.13× better/,
        /^With vSnoop, throughput shows no effect/,
        /^With Both, throughput is 1\.25× better/,
        /^With vSnoop, response time is .* worse .*; 2 of 3 comparisons of response time show a gain/,
      ].map((sentence) => expect.stringMatching(sentence)),
    );
  });

  it('gives the figure where nothing is compared', async () => {
    const { summary } = await resultWith({ repetitions: 3 }, (_, run) => 99 + run);
    expect(summary).toEqual([
      'The median of completion time is 100 ms (95% interval 97.5–103, from 3 runs).',
    ]);
  });

  it('gives each figure where no point has a baseline', async () => {
    const { summary } = await resultWith({ sweep: { offload: ['both'], seed: [1, 2] } }, () => 9);
    expect(summary).toEqual(
      [1, 2].map((seed) => expect.stringMatching(`^With Both, seed ${seed}, the median .* 9 ms`)),
    );
  });

  it('does not ask for repetitions that were asked for, but did not count', async () => {
    const { summary } = await resultWith({ repetitions: 5 }, (_, run) =>
      run === 0 ? 9 : { ...took(9), ...INVALID },
    );
    expect(summary).toEqual([expect.stringMatching(/in one run.*more of the runs count\.$/)]);
  });

  it('claims nothing from invalid runs, and the experiment does not look like a success', async () => {
    const result = await resultWith({ sweep }, () => ({ ...took(5), ...INVALID }));
    expect(result.summary).toEqual([expect.stringMatching(/^Every run is invalid/)]);
    expect(shownState(result)).toBe('invalid');
    expect(describeResult(result)).toMatch(/^experiment completed, but invalid/);
  });

  it('has one to five whole sentences, whatever the runs gave', async () => {
    const run = fc.oneof(
      fc.constantFrom(0, -3, 1, 100, 101, 2200),
      fc.constantFrom({ ...took(9), ...INVALID }, { state: 'failed' as const }, took()),
    );
    const property = fc.asyncProperty(
      fc.record({ repetitions: fc.integer({ min: 1, max: 3 }), unshared: fc.boolean() }),
      fc.constantFrom({}, sweep, { ...sweep, seed: [1, 2, 3, 4, 5, 6] }),
      fc.infiniteStream(run),
      fc.constantFrom('completed', 'running', 'cancelled'),
      async (fields, swept, runs, state) => {
        const changes = { ...fields, sweep: swept };
        const { summary } = await resultWith(changes, () => runs.next().value, { state });
        expect([1, 2, 3, 4, 5]).toContain(summary!.length);
        for (const sentence of summary!) expect(sentence).toMatch(/^[A-Z\d].*\.$/);
        expect(summary!.join()).not.toMatch(/undefined|NaN|Infinity|∞/);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

describe('unshared points', async () => {
  const msAt = ({ params, spec }: SweepPoint) =>
    (params.unshared ? 2 : spec.offload === 'none' ? 480 : 120) *
    (params['workload.size'] === '1MB' ? 3 : 1);
  const changes = { unshared: true, repetitions: 3 };
  const sizes = { 'workload.size': ['100KB', '1MB'] };
  const result = await resultWith({ ...changes, sweep: { ...sweep, ...sizes } }, msAt);

  it('come last, are no baseline, and give each point its cost', () => {
    expect(
      result.points.map(({ params, baseline, costs }) => [
        params.unshared,
        baseline,
        costs?.completionMs?.ratio,
      ]),
    ).toEqual([
      [undefined, null, 240],
      [undefined, null, 240],
      [undefined, 0, 60],
      [undefined, 1, 60],
      [true, null, undefined],
      [true, null, undefined],
    ]);
  });

  it('are told apart in the terminal and in CSV', () => {
    expect(describeResult(result)).toMatch(
      /100KB +Unshared +2 .*\n100KB +Vanilla .* baseline +240/,
    );
    const lines = [...csvLines(result)];
    expect(lines[0]).toMatch(/,verdict,unshared,cost,costLow,costHigh,costDistinguishable\r\n$/);
    expect(lines[3]).toMatch(/,good,false,60,60,60,true\r\n$/);
    expect(lines[5]).toMatch(/,good,true,,,,\r\n$/);
  });

  it('put the cost of sharing first in the summary', async () => {
    const { summary } = await resultWith(changes, msAt);
    expect(summary).toEqual([
      expect.stringMatching(
        /^On a shared CPU, completion time is 240× worse than unshared: 480 ms/,
      ),
    ]);
    expect(result.summary).toHaveLength(4);
  });
});

describe('what release 0.1.0 stored', () => {
  it('keeps its figures, with a note on how they were made, and shows as invalid if it is', async () => {
    const folder = scratchFolder();
    cpSync(FINISHED, folder, { recursive: true });
    const store = new ResultStore(folder);
    const result = (await store.read(IDS.transfer))!;
    expect(result.method).toBeUndefined();
    expect(result.summary).toEqual([
      expect.stringMatching(/2\.45× better than with Vanilla: 122 ms against 300 ms\.$/),
      expect.stringMatching(/earlier release.*bootstrap.*too narrow/),
    ]);
    const { experiments } = await store.list({ limit: 9, offset: 0 });
    const invalid = experiments.filter((each) => shownState(each) === 'invalid');
    expect(invalid.map(({ id }) => id)).toEqual([IDS.invalid]);
  });
});
