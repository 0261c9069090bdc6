/* Numbers as a spreadsheet writes them, which may be with decimal commas and grouped thousands. */

export type DecimalMark = '.' | ',';

function patternOf(decimal: DecimalMark, grouping: DecimalMark): RegExp {
  const whole = `(?:\\d+|[1-9]\\d{0,2}(?:[${grouping}'’\\s]\\d{3})+)`;
  return new RegExp(
    `^[+-]?(?:${whole}(?:[${decimal}]\\d*)?|[${decimal}]\\d+)(?:e[+-]?\\d+)?$`,
    'i',
  );
}

const PATTERNS = { '.': patternOf('.', ','), ',': patternOf(',', '.') };
const ALL_BUT_THE_NUMBER = { '.': /[^\d.e+-]/gi, ',': /[^\d,e+-]/gi };

/** NaN if the text is no number with this decimal mark. */
function numberWith(mark: DecimalMark, text: string): number {
  if (!PATTERNS[mark].test(text)) return Number.NaN;
  return Number(text.replace(ALL_BUT_THE_NUMBER[mark], '').replace(',', '.'));
}

/** The decimal marks that some of these numbers must have: `0,5` tells, and `1,234` does not. */
export function provenMarks(texts: readonly string[]): DecimalMark[] {
  const proves = (mark: DecimalMark, other: DecimalMark): DecimalMark[] =>
    texts.some((text) => !PATTERNS[other].test(text) && PATTERNS[mark].test(text)) ? [mark] : [];
  return [...proves('.', ','), ...proves(',', '.')];
}

/** What the text may mean: nothing, one number, or two if `mark` is not known and matters. */
export function readingsOf(text: string, mark?: DecimalMark): number[] {
  const preferred = mark === undefined ? Number.NaN : numberWith(mark, text);
  const readings = Number.isNaN(preferred)
    ? [...new Set([numberWith('.', text), numberWith(',', text)])]
    : [preferred];
  return readings.filter(Number.isFinite);
}
