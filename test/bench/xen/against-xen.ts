import type { TestbedClient } from '../../support/testbed.ts';
import type { Row } from '../row.ts';
import { CELLS, type Cell, modelOf, nameOf } from './cells.ts';
import { measure } from './measure.ts';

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
