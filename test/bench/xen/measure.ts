import { readFileSync } from 'node:fs';
import type { Result } from '../../../protocol/result/result.ts';
import { mean } from '../../../util/statistics.ts';
import { command } from '../../support/specs.ts';
import { type SeenStalls, stallProbe } from '../../support/stall-probe.ts';
import { type TestbedClient, withOwnTestbed } from '../../support/testbed.ts';
import { median } from '../row.ts';
import { LEAST_GAP_MS } from '../spinner.ts';
import { type Cell, hostOf } from './cells.ts';

/* Each measure is taken as it was on Xen, and as often. */

const ROUNDS = 3;
const GAPS_PER_ROUND = 20;
const files = { 'transfers.py': readFileSync('test/bench/xen/transfers.py', 'utf8') };
const transfers = (...words: unknown[]) => ['/usr/bin/python3', 'transfers.py', ...words];

function sending(metric: string, count: number, leastPauseSec: number) {
  const metrics = { [metric]: { pattern: `${metric} ([\\d.]+)` } };
  return { on: 'vm', files, run: transfers('send', metric, count, leastPauseSec), metrics };
}

const PINGING = {
  on: 'peer',
  run: ['ping', '-n', '-c', 40, '-i', 0.037, '-W', 2, 'vm'],
  metrics: { pingMs: { pattern: 'time=([\\d.]+)' } },
};

async function meansOf(cells: Cell[], ...steps: object[]) {
  if (cells.length === 0) return new Map<Cell, Partial<Cell>>();
  const receiving = { on: 'peer', files, run: transfers('receive'), ready: { port: 5001 } };
  const spec = {
    repetitions: ROUNDS,
    link: { rate: 'unlimited' },
    hosts: {
      server: hostOf(cells[0]!),
      client: { scheduler: 'none', link: { delay: '100us' }, guests: { peer: {} } },
    },
    workload: command({ ...receiving, background: true }, ...steps),
    // The seed keeps two cells apart that only differ on Xen.
    sweep: { '(hosts.server, seed)': cells.map((cell, index) => [hostOf(cell), index]) },
  };
  const { points } = await withOwnTestbed({}, (testbed) => testbed.run(spec));
  const figuresOf = ({ metrics }: Result['points'][number]) =>
    Object.fromEntries(Object.entries(metrics).map(([name, summary]) => [name, summary.mean]));
  return new Map(cells.map((cell, point) => [cell, figuresOf(points[point]!)]));
}

/** A program spins in place of the guest's load. */
async function turnsAndGaps(testbed: TestbedClient, cell: Cell): Promise<Partial<Cell>> {
  const durationSec = (1.2 * GAPS_PER_ROUND * (cell.turnMs + cell.gapMs)) / 1000;
  const { points } = await testbed.run({
    repetitions: ROUNDS,
    hosts: { server: hostOf(cell, 0) },
    workload: command(stallProbe('spin', Math.max(0.5, durationSec), LEAST_GAP_MS)),
  });
  const rounds: SeenStalls[] = points[0]!.runs.map(({ outputs }) => JSON.parse(outputs[0]!.stdout));
  const turnsMs = rounds.flatMap(({ runsMs }) => runsMs.slice(1));
  const gapsMs = rounds.flatMap(({ gapsMs }) => gapsMs.slice(1));
  return {
    turnMs: mean(turnsMs),
    gapMs: mean(gapsMs),
    medianTurnMs: median(turnsMs),
    medianGapMs: median(gapsMs),
  };
}

/** The model's figure for each that Xen has, cell by cell. */
export async function measure(testbed: TestbedClient, cells: Cell[]) {
  // Runs that go side by side wait for the slowest, so those of a length stay together.
  const sorted = cells.toSorted((a, b) => a.sendMs - b.sendMs);
  const spaced = await meansOf(sorted, PINGING, sending('sendMs', 15, 0.05));
  const crowded = sorted.filter(({ backToBackMs }) => backToBackMs > 0);
  const backToBack = await meansOf(crowded, sending('backToBackMs', 30, 0));
  const figures: Partial<Cell>[] = [];
  for (const cell of cells) {
    const turns = cell.turnMs > 0 && (await turnsAndGaps(testbed, cell));
    figures.push({ ...spaced.get(cell), ...backToBack.get(cell), ...turns });
  }
  return figures;
}
