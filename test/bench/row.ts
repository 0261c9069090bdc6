import { quantile } from '../../util/statistics.ts';

export interface Pair {
  model: string;
  measure: string;
  modelMs: number;
  realMs: number;
}

/** One line of the benchmark's table. */
export interface Row {
  what: string;
  measured: string;
  baseline?: string;
  /** For the figure of each model beside its real machine. */
  pairs?: Pair[];
  /** Absent for a figure that is given only for information. */
  target?: { text: string; isMet: boolean };
}

export function quantileOf(values: number[], share: number) {
  const sorted = values.toSorted((a, b) => a - b);
  return quantile(sorted, share);
}

export const median = (values: number[]) => quantileOf(values, 0.5);

export function markdownTable(rows: Row[]) {
  const lines = rows.map(({ what, measured, baseline = '', target }) => {
    const verdict = target && (target.isMet ? 'met' : '**missed**');
    return `| ${what} | ${measured} | ${baseline} | ${target?.text ?? ''} | ${verdict ?? ''} |`;
  });
  return [
    '| What | Measured | Baseline | Target | Verdict |',
    '|---|---|---|---|---|',
    ...lines,
  ].join('\n');
}
