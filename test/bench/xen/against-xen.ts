import type { TestbedClient } from '../../support/testbed.ts';
import type { Row } from '../row.ts';
import { CELLS, type Cell, modelOf, nameOf } from './cells.ts';
import { measure } from './measure.ts';

/*
 * `xen`: the reference is Debian 12's Xen 4.17.7 with Linux 6.1 PV guests, in QEMU 7.2 under
 * -icount at 1 ns an instruction. Its set-ups vary the scheduler, its rate limit, the loads and the
 * number of VMs. dom0 has its `own` core or the `same` as the guests, in a pool of one core or
 * `pinned` in a pool of two. `--cells 'credit2.*3x60'` chooses some by a regular expression.
 *
 * Each set-up has three rounds or more. In a round, a peer 0.1 ms away pings the guest 40 times,
 * and the guest sends it 100 KB 15 times, with Reno, an initial window of 3 and 50 to 150 ms
 * between transfers. A program that spins in the guest sees its turns and gaps.
 *
 * The misses behind the counts of docs/models.md, and their causes:
 * - Ten pings where Xen takes under 0.3 ms, and 100 KB in five set-ups where it takes under 6 ms,
 *   meet this machine's floor. A longer transfer also runs into the end of a turn more often.
 * - 100 KB beside 1 to 3 spinning VMs, with dom0 on their core and no rate limit, is 2 to 3.7 times
 *   too fast. Each segment waits until the rivals are in debt. Xen's traces show the same steps as
 *   the model; why they last longer there was not found.
 * - 100 KB from a guest at 0 or 20 % in such a crowd is 2.6 and 9 times too fast. Xen's median is
 *   under 4 ms, and its mean is set by a few transfers of up to 7 s, probably those in which the
 *   guest loses BOOST.
 * - 100 KB with four VMs at 30 % is 2.1 times too slow, and pings miss with two VMs, at 80 % or
 *   pinned at 100 %, and with five at 100 %. These were not traced. Schedules lock into patterns
 *   for a whole round, so three rounds are few.
 * - Mean turns and gaps of busy VMs are up to 28 % short, while the medians are right. The real
 *   machine interrupts the program once or twice a second, for up to 4 ms, which counts as a gap.
 * - Two busy VMs with dom0 on its own core give 30 ms against 60. Xen locks into either: with a
 *   rate limit, which plays no part here, it gave 30.
 * - Other turns and gaps, at loads below 100 %, spread from 0 to 30 ms, and Xen's figure has 60
 *   samples. The mean or the median is within a fifth in all but four set-ups.
 *
 * On Xen, a sender that ignores the window of a receiver with a large buffer is faster than one
 * that only has a large initial window. In its trace nearly every segment is answered, and each
 * answer moves the run queue on.
 */

const twofold = { text: 'a factor of 2', holds: (ratio: number) => ratio >= 0.5 && ratio <= 2 };
const fifth = { text: 'a fifth', holds: (ratio: number) => Math.abs(ratio - 1) <= 0.2 };
const MEASURES = [
  { key: 'pingMs', label: 'ping', bound: twofold, isJudged: true },
  { key: 'sendMs', label: '100 KB', bound: twofold, isJudged: true },
  { key: 'backToBackMs', label: '100 KB back to back', bound: twofold, isJudged: false },
  { key: 'turnMs', label: 'turn', bound: fifth, isJudged: true },
  { key: 'gapMs', label: 'gap', bound: fifth, isJudged: true },
  { key: 'medianTurnMs', label: 'median turn', bound: fifth, isJudged: false },
  { key: 'medianGapMs', label: 'median gap', bound: fifth, isJudged: false },
] as const;

type Compared = { cell: Cell; ours: Partial<Cell> };
const short = (ms: number) => Number(ms.toPrecision(3));

function cellRow({ cell, ours }: Compared): Row {
  const taken = MEASURES.filter(({ key }) => cell[key] > 0);
  const figures = taken.map(({ key, label, bound }) => {
    const figure = `${label} ${short(ours[key]!)}`;
    return bound.holds(ours[key]! / cell[key]) ? figure : `**${figure}**`;
  });
  return {
    what: `\`${nameOf(cell)}\`${cell.heldOut ? ', held out' : ''}`,
    measured: figures.join(', '),
    baseline: taken.map(({ key }) => cell[key]).join(', '),
    pairs: taken
      .filter(({ isJudged }) => isJudged)
      .map(({ key, label }) => ({
        model: modelOf(cell),
        measure: label,
        modelMs: ours[key]!,
        realMs: cell[key],
      })),
  };
}

function tallyRows(name: string, compared: Compared[], hasTarget: boolean): Row[] {
  return MEASURES.flatMap(({ key, label, bound, isJudged }) => {
    const ratios = compared.map(({ cell, ours }) => ours[key]! / cell[key]).filter(Number.isFinite);
    if (ratios.length === 0 || !(isJudged || hasTarget)) return [];
    const near = ratios.filter(bound.holds).length;
    const target = { text: 'nine of ten', isMet: near >= 0.9 * ratios.length };
    return {
      what: `${name}: ${label} within ${bound.text} of Xen's`,
      measured: `${near} of ${ratios.length}`,
      ...(hasTarget && isJudged && { target }),
    };
  });
}

/** In the cell without stalls, all that parts the two is the speed of their machines. */
function withOurFloor(compared: Compared[]): Compared[] {
  const idle = compared.find(({ cell }) => nameOf(cell) === 'credit/0ms/own/1x0');
  if (!idle) return [];
  const [pingMs, sendMs] = [
    idle.ours.pingMs! - idle.cell.pingMs,
    idle.ours.sendMs! - idle.cell.sendMs,
  ];
  return compared.map(({ cell, ours }) => ({
    cell: { ...cell, pingMs: cell.pingMs + pingMs, sendMs: cell.sendMs + sendMs },
    ours: { pingMs: ours.pingMs, sendMs: ours.sendMs },
  }));
}

/** Every cell whose name matches, in ms and with misses in bold, and then how many were near. */
export async function againstXen(testbed: TestbedClient, pattern = ''): Promise<Row[]> {
  const cells = CELLS.filter((cell) => new RegExp(pattern).test(nameOf(cell)));
  if (cells.length === 0)
    throw new Error(`no cell matches ${pattern}; one is ${nameOf(CELLS[0]!)}`);
  const figures = await measure(testbed, cells);
  return rowsOf(cells.map((cell, index) => ({ cell, ours: figures[index]! })));
}

function rowsOf(compared: Compared[]): Row[] {
  const tallyOf = (name: string, belongs: (cell: Cell) => unknown) =>
    tallyRows(
      name,
      compared.filter(({ cell }) => belongs(cell)),
      false,
    );
  return [
    ...compared.map(cellRow),
    ...[...new Set(compared.map(({ cell }) => modelOf(cell)))].flatMap((model) =>
      tallyOf(`\`${model}\``, (cell) => modelOf(cell) === model),
    ),
    ...tallyOf('Cells held out', ({ heldOut }) => heldOut),
    ...tallyRows('All cells', compared, true),
    ...tallyRows(
      "All cells, with this machine's floor added to Xen's",
      withOurFloor(compared),
      true,
    ),
  ];
}
