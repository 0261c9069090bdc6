import { formatInterval, formatRatio } from '../../analysis/wording/format.ts';
import { mean } from '../../util/statistics.ts';
import { crowdedHosts, transfer } from '../support/specs.ts';
import { withOwnTestbed } from '../support/testbed.ts';
import type { Row } from './row.ts';

/*
 * `side-by-side`: eight seeds of ten 100 KB transfers between two crowded hosts, timed from the
 * POST to the end. A group is set up together, which takes far more CPU than its runs do.
 */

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
  const mediansMs = result.points.map(({ metrics }) => metrics.completionMs!.median);
  return { mediansMs, sec, good, verdicts: `${good} of ${runs.length} good, ${again} done again` };
}

/** Eight light runs as the testbed admits them, against the same one at a time. */
export async function sideBySide(): Promise<Row[]> {
  const [alone, together] = [await timed(1), await timed()];
  const sooner = alone.sec / together.sec;
  // Seed by seed: these times have two modes, so a median of all eight runs jumps between them.
  const ratios = together.mediansMs.map((ms, point) => ms / alone.mediansMs[point]!);
  const ratio = Math.exp(mean(ratios.map(Math.log)));
  const spread = formatInterval([Math.min(...ratios), Math.max(...ratios)], formatRatio);
  return [
    {
      what: 'Eight light runs side by side',
      measured: `${together.sec.toFixed(1)} s, ${sooner.toFixed(1)} times sooner`,
      baseline: `${alone.sec.toFixed(1)} s one at a time`,
      target: { text: '3 times sooner', isMet: sooner >= 3 },
    },
    {
      what: '… their median times over those alone',
      measured: `${formatRatio(ratio)}×; seed by seed ${spread}`,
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
