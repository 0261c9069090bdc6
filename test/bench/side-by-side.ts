import { ratioOfPair } from '../../analysis/pairing.ts';
import { formatInterval, formatRatio } from '../../analysis/wording/format.ts';
import type { Result } from '../../protocol/result/result.ts';
import { crowdedHosts, transfer } from '../support/specs.ts';
import { withOwnTestbed } from '../support/testbed.ts';
import type { Row } from './row.ts';

const SPEC = {
  hosts: crowdedHosts('turns', 2),
  workload: transfer('100KB', 10),
  sweep: { seed: [1, 2, 3, 4, 5, 6, 7, 8] },
};

async function timed(maxParallelRuns?: number) {
  const result = await withOwnTestbed({ maxParallelRuns }, (testbed) => testbed.run(SPEC));
  const sec = (Date.parse(result.finishedAt!) - Date.parse(result.createdAt)) / 1000;
  const runs = result.points.flatMap((point) => point.runs);
  const good = runs.filter(({ fidelity }) => fidelity?.verdict === 'good').length;
  const again = runs.filter(({ attempts }) => attempts > 1).length;
  return { result, sec, good, verdicts: `${good} of ${runs.length} good, ${again} done again` };
}

/** The runs of all points as repetitions of one, so that those of one seed are a pair. */
function asOnePoint({ points }: Result) {
  return {
    ...points[0]!,
    runs: points.map(({ runs }, repetition) => ({ ...runs[0]!, repetition })),
  };
}

/** Eight light runs as the testbed admits them, against the same one at a time. */
export async function sideBySide(): Promise<Row[]> {
  const [alone, together] = [await timed(1), await timed()];
  const sooner = alone.sec / together.sec;
  const pair = { a: asOnePoint(alone.result), b: asOnePoint(together.result) };
  const { ratio, ci95 } = ratioOfPair(pair, 'completionMs')!;
  return [
    {
      what: 'Eight light runs side by side',
      measured: `${together.sec.toFixed(1)} s, ${sooner.toFixed(1)} times sooner`,
      baseline: `${alone.sec.toFixed(1)} s one at a time`,
      target: { text: '3 times sooner', isMet: sooner >= 3 },
    },
    {
      what: '… their median times over those alone',
      measured: `${formatRatio(ratio)}× (${formatInterval(ci95, formatRatio)})`,
      target: { text: 'Within 5 %', isMet: Math.abs(ratio - 1) <= 0.05 },
    },
    {
      what: '… their verdicts',
      measured: together.verdicts,
      baseline: alone.verdicts,
      target: { text: 'No worse', isMet: together.good >= alone.good },
    },
  ];
}
