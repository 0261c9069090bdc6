import { type CsvRow, csvRows } from '../../../util/csv-rows.ts';
import { decodeText } from '../../../util/decode-text.ts';
import { type DecimalMark, provenMarks, readingsOf } from '../../../util/local-numbers.ts';
import { LIMITS } from '../../limits.ts';

/* The numbers in a stall file, however it was saved. stall-file.ts says what they mean. */

export interface StallTable {
  rows: { line: number; startMs: number; stallMs: number }[];
  lengthMs?: number;
}

const SEPARATORS = [',', ';', '\t', '|'];
/** The header is looked for among so many rows. Above it may stand a title, or Excel's `sep=;`. */
const MOST_TITLE_ROWS = 20;
const MOST_QUOTED_CHARACTERS = 30;
/** A colon is needed unless a number follows, so that prose about `lengthMs` stays a comment. */
const LENGTH_COMMENT = /^#+\s*length[ _-]?ms(?:[\s",;|]*[:=]|(?=[\s",;|]+\d))[\s",;|]*(.*)/i;

export function refuseLine(line: number, message: string): never {
  throw new RangeError(`line ${line}: ${message}`);
}

function quoted(text: string): string {
  const isLong = text.length > MOST_QUOTED_CHARACTERS;
  return JSON.stringify(isLong ? `${text.slice(0, MOST_QUOTED_CHARACTERS)}…` : text);
}

/** `startMs`, `start_ms` and `Start (ms)` are one name. */
function namesIn({ cells }: CsvRow): string[] {
  return cells.map((cell) => cell.toLowerCase().replace(/[^a-z\d]/g, ''));
}

function findHeader(text: string): { header: CsvRow; separator: string } {
  let first: CsvRow | undefined;
  for (const separator of SEPARATORS) {
    let titleRows = 0;
    for (const row of csvRows(text, separator)) {
      if (row.isComment) continue;
      const names = namesIn(row);
      if (names.includes('startms') && names.includes('stallms')) return { header: row, separator };
      if (!/^sep=/i.test(row.cells[0] ?? '')) first ??= row;
      // A row of numbers is no title, and must not be skipped as one.
      const isData = row.cells.every((cell) => /^[\d\s.,;|+-]*$/.test(cell));
      if (isData || ++titleRows > MOST_TITLE_ROWS) break;
    }
  }
  const wanted = 'expected the header startMs,stallMs';
  if (text.startsWith('PK\x03\x04'))
    throw new RangeError('is a workbook or an archive; save it as CSV');
  if (first) refuseLine(first.line, wanted);
  throw new RangeError(`${text.trim() === '' ? 'is empty' : 'has only comments'}; ${wanted}`);
}

function columnOf(header: CsvRow, name: string): number {
  const names = namesIn(header);
  const column = names.indexOf(name.toLowerCase());
  if (names.lastIndexOf(name.toLowerCase()) !== column)
    refuseLine(header.line, `two columns are named ${name}`);
  return column;
}

/** Without a unit or a remark after it, and with a plain minus sign. */
function bare(cell = ''): string {
  return (cell.split(/\s#/)[0] ?? '').trim().replace(/ms$/i, '').trimEnd().replace('−', '-');
}

/** Where no number tells, a point marks decimals, and so does a comma between semicolons. */
function decimalMarkOf(cells: string[], separator: string): DecimalMark | undefined {
  const proven = provenMarks(cells);
  if (proven.length > 0) return proven.length === 1 ? proven[0] : undefined;
  const [hasPoint, hasComma] = ['.', ','].map((mark) => cells.some((cell) => cell.includes(mark)));
  if (!hasComma) return '.';
  return separator === ';' && !hasPoint ? ',' : undefined;
}

function toTimeMs(line: number, name: string, cell: string, mark?: DecimalMark): number {
  if (cell === '') refuseLine(line, `${name} is missing`);
  const [timeMs, otherMs] = readingsOf(cell, mark);
  if (timeMs === undefined) refuseLine(line, `${name} is ${quoted(cell)}, which is not a number`);
  if (otherMs !== undefined)
    refuseLine(
      line,
      `${name} is ${quoted(cell)}, which may mean ${timeMs} or ${otherMs}; save the file with decimal points, and without marks for thousands`,
    );
  if (timeMs < 0) refuseLine(line, `${name} is ${timeMs}, which is negative`);
  if (timeMs > LIMITS.recordingMs)
    refuseLine(
      line,
      `${name} is ${timeMs}, and the limit is ${LIMITS.recordingMs}; times count from the start of the recording`,
    );
  return timeMs;
}

/** Throws a RangeError, which names the line where there is one to blame. */
export function readStallTable(content: string): StallTable {
  const text = decodeText(content);
  const { header, separator } = findHeader(text);
  const [startColumn, stallColumn] = [columnOf(header, 'startMs'), columnOf(header, 'stallMs')];
  const rows: { line: number; start: string; stall: string }[] = [];
  const lengths: { line: number; length: string }[] = [];
  for (const { line, cells, isComment } of csvRows(text, separator)) {
    if (isComment) {
      const length = LENGTH_COMMENT.exec(cells[0] ?? '')?.[1];
      if (length === undefined) continue;
      lengths.push({ line, length: bare(length.replace(/(?<![\s",;|])[\s",;|]+$/, '')) });
    } else if (line > header.line) {
      if (cells.slice(header.cells.length).some((cell) => /^\d/.test(cell)))
        refuseLine(
          line,
          `has ${cells.length} values, and the header has ${header.cells.length}; with decimal commas, put semicolons between the values`,
        );
      if (rows.length === LIMITS.stallRows)
        refuseLine(line, `the limit is ${LIMITS.stallRows} stalls; keep a shorter part`);
      rows.push({ line, start: bare(cells[startColumn]), stall: bare(cells[stallColumn]) });
    }
  }
  const mark = decimalMarkOf(
    [...rows.flatMap(({ start, stall }) => [start, stall]), ...lengths.map(({ length }) => length)],
    separator,
  );
  let lengthMs: number | undefined;
  for (const { line, length } of lengths) {
    const givenMs = toTimeMs(line, 'lengthMs', length, mark);
    lengthMs ??= givenMs;
    if (givenMs !== lengthMs) refuseLine(line, `lengthMs is already given as ${lengthMs}`);
  }
  return {
    lengthMs,
    rows: rows.map(({ line, start, stall }) => ({
      line,
      startMs: toTimeMs(line, 'startMs', start, mark),
      stallMs: toTimeMs(line, 'stallMs', stall, mark),
    })),
  };
}
