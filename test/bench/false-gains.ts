import type { Gain } from '../../protocol/result/result.ts';
import { command, crowdedHosts, transfer } from '../support/specs.ts';
import { withOwnTestbed } from '../support/testbed.ts';
import type { Row } from './row.ts';

/*
 * `false-gains`: 32 experiments that each sweep five seeds. They cover turns and credit, one and
 * two crowded hosts, five 100 KB transfers and twenty pings, and 1, 2, 3 and 5 repetitions.
 */

const MOST_FALSE_SHARE = 0.08;
const SEEDS_PER_EXPERIMENT = 5;
const REPETITIONS = [1, 2, 3, 5];

const WORKLOADS = {
  completionMs: transfer('100KB', 5),
  rttMs: command({
    on: 'receiver',
    run: ['ping', '-n', '-c', '20', '-i', '0.1', 'sender'],
    metrics: { rttMs: { pattern: 'time=([\\d.]+)', better: 'lower' } },
  }),
};

const CELLS = ['turns', 'credit'].flatMap((scheduler) =>
  [1, 2].flatMap((crowded) =>
    Object.entries(WORKLOADS).flatMap(([metric, workload]) =>
      REPETITIONS.map((repetitions) => ({ scheduler, crowded, metric, workload, repetitions })),
    ),
  ),
);

function counted(gains: Gain[]) {
  const count = gains.filter(({ distinguishable }) => distinguishable).length;
  return { share: count / gains.length, measured: `${count} of ${gains.length}` };
}

/** Compares points that differ in nothing but their seed, so that every gain found is false. */
export function falseGains(): Promise<Row[]> {
  return withOwnTestbed({ dataDir: process.env.VFLOOD_DATA }, async (testbed) => {
    const found: ((typeof CELLS)[number] & { gain: Gain })[] = [];
    let seeds = 0;
    for (const cell of CELLS) {
      const { scheduler, crowded, metric, workload, repetitions } = cell;
      const sweep = { seed: Array.from({ length: SEEDS_PER_EXPERIMENT }, () => ++seeds) };
      const hosts = crowdedHosts(scheduler, crowded);
      const { points } = await testbed.run({ hosts, workload, repetitions, sweep });
      for (const gain of points.flatMap(({ gains }) => gains[metric] ?? []))
        found.push({ ...cell, gain });
    }
    const all = counted(found.map(({ gain }) => gain));
    const isMet = found.length >= 100 && all.share <= MOST_FALSE_SHARE;
    const parts = (['repetitions', 'scheduler', 'crowded', 'metric'] as const).map((field) => ({
      what: `… by ${field}`,
      measured: [...new Set(CELLS.map((cell) => cell[field]))]
        .map((value) => {
          const own = found.filter((each) => each[field] === value);
          return `${value}: ${counted(own.map(({ gain }) => gain)).measured}`;
        })
        .join('; '),
    }));
    const target = { text: 'At most 8 % of 100 or more', isMet };
    return [{ what: 'False gains between seeds', measured: all.measured, target }, ...parts];
  });
}
