import Table from 'cli-table3';
import { styled } from './terminal.ts';

export interface Column<Row> {
  title: string;
  isNumeric?: boolean;
  /** Printed as it is, so outside text must have passed `harmless` or `oneLine`. */
  cell(row: Row): string;
}

const BORDER_PARTS = ['top', 'bottom', 'left', 'right', 'mid'].flatMap((side) =>
  ['', '-mid', '-left', '-right'].map((part) => side + part),
);
const NO_BORDERS = { ...Object.fromEntries(BORDER_PARTS.map((part) => [part, ''])), middle: '  ' };

/** Aligned columns without borders, for grep and awk too. Empty columns are left out. */
export function table<Row>(columns: Column<Row>[], rows: Row[]): string {
  const filled = columns.filter((column) => rows.some((row) => column.cell(row) !== ''));
  const layout = new Table({
    chars: NO_BORDERS,
    style: { border: [], 'padding-left': 0, 'padding-right': 0 },
    colAligns: filled.map(({ isNumeric }) => (isNumeric ? 'right' : 'left')),
  });
  layout.push(filled.map(({ title }) => styled('dim', title)));
  for (const row of rows) layout.push(filled.map((column) => column.cell(row)));
  return layout.toString().replace(/ +$/gm, '');
}
