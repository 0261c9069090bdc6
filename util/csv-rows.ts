export interface CsvRow {
  /** Where it begins, counted from 1. */
  line: number;
  /** Without quotes and surrounding spaces. A comment is one cell, with its `#`. */
  cells: string[];
  isComment: boolean;
}

/**
 * A spreadsheet quotes a comment that holds a separator, and may put it in a later column. What it
 * writes for a formula that failed, such as #N/A or #DIV/0!, is no comment.
 */
const COMMENT = /[ \t,;|"]*(?!#(?:N\/A|NV|[A-Z/0]+[!?])"?[\t,;|])(#[^\n]*)\n?/y;

/**
 * The rows of CSV (RFC 4180) that hold anything, from text whose lines end in `\n`. A quote that
 * does not enclose a whole cell counts as text, so that no line is refused here.
 */
export function* csvRows(text: string, separator: string): Generator<CsvRow> {
  const cell = new RegExp(
    `(?: *"([^"]*(?:""[^"]*)*)" *|([^${separator}\\n]*))([${separator}]|\\n|$)`,
    'y',
  );
  for (let offset = 0, nextLine = 1; offset < text.length; ) {
    const line = nextLine++;
    COMMENT.lastIndex = offset;
    const comment = COMMENT.exec(text);
    if (comment) {
      offset = COMMENT.lastIndex;
      yield { line, cells: [comment[1] ?? ''], isComment: true };
      continue;
    }
    const cells: string[] = [];
    cell.lastIndex = offset;
    for (let end = separator; end === separator; ) {
      const [, quoted, plain = '', after = ''] = cell.exec(text) ?? [];
      if (quoted !== undefined) nextLine += quoted.split('\n').length - 1;
      cells.push((quoted?.replaceAll('""', '"') ?? plain).trim());
      end = after;
    }
    offset = cell.lastIndex;
    while (cells.at(-1) === '') cells.pop();
    if (cells.length > 0) yield { line, cells, isComment: false };
  }
}
