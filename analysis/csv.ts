import type { Point, Result } from '../protocol/result/result.ts';
import { isUnshared } from '../protocol/spec/comparisons.ts';

type Cell = string | number | boolean | undefined;

/** RFC 4180. Text that a spreadsheet would run as a formula gets an apostrophe in front. */
function line(cells: Cell[]): string {
  const encode = (cell: Cell): string => {
    if (typeof cell !== 'string') return String(cell ?? '');
    const inert = /^(\s*[=+\-@＝＋－＠]|[\t\r\n])/.test(cell) ? `'${cell}` : cell;
    return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
  };
  return `${cells.map(encode).join(',')}\r\n`;
}

function* summaryRows(point: Point): Generator<Cell[]> {
  for (const [metric, { n, median, mean, p90, p99, centre, ci95 }] of Object.entries(
    point.metrics,
  )) {
    const [gain, cost] = [point.gains[metric], point.costs?.[metric]];
    yield [
      ...[metric, n, median, mean, p90, p99, centre, ...ci95],
      ...[
        point.baseline ?? undefined,
        gain?.ratio,
        gain?.ci95[0],
        gain?.ci95[1],
        gain?.distinguishable,
      ],
      point.fidelity.verdict,
      ...[isUnshared(point), cost?.ratio, cost?.ci95[0], cost?.ci95[1], cost?.distinguishable],
    ];
  }
}

function* valueRows(point: Point): Generator<Cell[]> {
  for (const run of point.runs.filter(({ state }) => state === 'completed')) {
    const ofRun = [run.id, run.repetition, run.seed, run.fidelity?.verdict];
    for (const [metric, { values }] of Object.entries(run.observations)) {
      for (const [index, value] of values.entries()) {
        yield [...ofRun, metric, index, value, isUnshared(point)];
      }
    }
  }
}

const TABLES = {
  summary: {
    rowsOf: summaryRows,
    columns: [
      ...['metric', 'n', 'median', 'mean', 'p90', 'p99', 'centre', 'ci95Low', 'ci95High'],
      ...['baselinePoint', 'gain', 'gainLow', 'gainHigh', 'distinguishable', 'verdict'],
    ],
    ifUnshared: ['unshared', 'cost', 'costLow', 'costHigh', 'costDistinguishable'],
  },
  values: {
    rowsOf: valueRows,
    columns: ['run', 'repetition', 'runSeed', 'verdict', 'metric', 'index', 'value'],
    ifUnshared: ['unshared'],
  },
};

/** A row for each point and metric, or for each observed value. Every line has its ending. */
export function* csvLines(
  result: Result,
  rows: 'summary' | 'values' = 'summary',
): Generator<string> {
  const { rowsOf, columns: always, ifUnshared } = TABLES[rows];
  const columns = result.spec.unshared ? [...always, ...ifUnshared] : always;
  const swept = Object.keys(result.spec.sweep);
  yield line(['id', 'experiment', 'point', ...swept, ...columns]);
  for (const [index, point] of result.points.entries()) {
    const params = swept.map((key): Cell => {
      const value = point.params[key];
      return typeof value === 'object' ? JSON.stringify(value) : value;
    });
    for (const row of rowsOf(point))
      yield line([result.id, result.spec.name, index, ...params, ...row.slice(0, columns.length)]);
  }
}
