import * as Plot from '@observablehq/plot';
import { formatNumber } from '../../analysis/wording/format.ts';
import { type Drawing, TIP } from './plot.ts';

interface Slice {
  bar: string;
  label: string;
  colour: string;
  value: number;
}

const BAR_PX = 36;
const LETTER_PX = 7;

/** A horizontal bar for each name, with its slices in order. A slice with room is labelled. */
export function drawStackedBars(slices: Slice[], xLabel: string): Drawing {
  return (width: number): Plot.PlotOptions => {
    const totals = new Map<string, number>();
    const stacked = slices.map((slice) => {
      const from = totals.get(slice.bar) ?? 0;
      totals.set(slice.bar, from + slice.value);
      return { ...slice, from, to: from + slice.value, middle: from + slice.value / 2 };
    });
    const longestName = Math.max(...[...totals.keys()].map(({ length }) => length));
    const marginLeft = Math.min(width / 3, 12 + LETTER_PX * longestName);
    const longest = Math.max(...totals.values());
    const pxPerUnit = (width - marginLeft - 48) / longest;
    const text = ({ label, value }: Slice): string | undefined =>
      [`${label} ${formatNumber(value)}`, label].find(
        ({ length }) => length * LETTER_PX < value * pxPerUnit,
      );
    const title = ({ bar, label, value }: Slice): string =>
      `${bar}\n${label}: ${formatNumber(value)}`;
    const span = { y: 'bar', x1: 'from', x2: 'to' } as const;
    return {
      height: totals.size * BAR_PX + 44,
      marginLeft,
      marginRight: 48,
      marginTop: 4,
      x: { label: xLabel, domain: [0, longest] },
      y: { domain: [...totals.keys()], label: null, padding: 0.25 },
      marks: [
        Plot.barX(stacked, { ...span, fill: 'colour', stroke: 'var(--surface)' }),
        Plot.text(stacked, { y: 'bar', x: 'middle', text, fill: 'var(--on-part)', fontSize: 11 }),
        Plot.text([...totals], {
          y: ([bar]) => bar,
          x: ([, total]) => total,
          text: ([, total]) => formatNumber(total),
          textAnchor: 'start',
          dx: 6,
          fontWeight: 600,
        }),
        Plot.tip(stacked, Plot.pointer({ ...TIP, y: 'bar', x: 'middle', title })),
      ],
    };
  };
}
