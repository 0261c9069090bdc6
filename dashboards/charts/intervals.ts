import * as Plot from '@observablehq/plot';
import { formatInterval, formatNumber } from '../../analysis/wording/format.ts';
import type { Look } from '../model/series.ts';
import { thinned } from '../model/time-series.ts';
import { type Drawing, gridAndBase, HINT, LEFT_MARGIN, MUTED, symbols, TIP } from './plot.ts';

export interface Whisker {
  /** One of the chart's categories. */
  category: string;
  value: number;
  /** One run gives none. */
  ci95?: [number, number];
  /** Drawn hollow: a gain that may be chance. */
  unclear?: boolean;
}

export interface EstimateSeries extends Look {
  estimates: Whisker[];
}

interface IntervalChart {
  categories: string[];
  series: EstimateSeries[];
  xLabel: string;
  yLabel: string;
  /** For gains: the name of the line at 1. */
  baselineLabel?: string;
  /** The categories have no order, so no line joins them. */
  unordered?: boolean;
}

const DODGE_PX = 7;
const LETTER_PX = 7;
const XY = { x: 'category', y: 'value' } as const;

function seriesMarks(series: EstimateSeries, dx: number, joined: boolean): Plot.Markish {
  const { estimates, colour } = series;
  const ends = {
    y1: ({ ci95 }: Whisker): number | undefined => ci95?.[0],
    y2: ({ ci95 }: Whisker): number | undefined => ci95?.[1],
  };
  const stroked = { dx, stroke: colour };
  const solid = estimates.filter(({ unclear }) => !unclear);
  const hollow = estimates.filter(({ unclear }) => unclear);
  return [
    Plot.line(joined ? estimates : [], {
      ...XY,
      ...stroked,
      strokeWidth: 1.5,
      strokeOpacity: 0.45,
    }),
    Plot.ruleX(estimates, { x: 'category', ...ends, ...stroked, strokeWidth: 1.4, marker: 'tick' }),
    symbols(solid, series, { ...XY, dx, r: 4.5 }),
    symbols(hollow, series, { ...XY, ...stroked, fill: 'var(--surface)', strokeWidth: 1.5 }),
  ];
}

/** Estimates with their 95 % intervals, against a swept field's values in their given order. */
export function drawIntervals(chart: IntervalChart): Drawing {
  const { categories, series, xLabel, yLabel, baselineLabel, unordered } = chart;
  return (width: number): Plot.PlotOptions => {
    // Labels wrap, so their longest word decides how many have room.
    const words = categories.flatMap((category) => category.split(' '));
    const longest = Math.max(...words.map(({ length }) => length));
    const labelPx = Math.min(longest, 12) * LETTER_PX + 8;
    const room = Math.max(2, Math.floor((width - LEFT_MARGIN) / labelPx));
    const ticks = thinned(categories, room);
    const shared = series.some(({ estimates }) => estimates.length > 1);
    const dodgePx = Math.min(DODGE_PX, 28 / series.length);
    const dxOf = (index: number): number =>
      shared ? (index - (series.length - 1) / 2) * dodgePx : 0;
    const tips = series.flatMap(({ label, estimates }) =>
      estimates.map((estimate) => ({ ...estimate, label })),
    );
    const title = ({ label, category, value, ci95 }: (typeof tips)[number]): string =>
      `${[...new Set([label, category])].join(', ')}\n` +
      `${formatNumber(value)} (${ci95 ? `95% interval ${formatInterval(ci95)}` : 'one run'})`;
    const lineWidth = (width - LEFT_MARGIN) / ticks.length / 12.5;
    const rows = Math.max(
      ...ticks.map(({ length }) => Math.ceil((length * LETTER_PX) / 12 / lineWidth)),
    );
    const moreRowsPx = 14 * (Math.min(rows, 5) - 1);
    return {
      height: 280 + moreRowsPx,
      marginBottom: 40 + moreRowsPx,
      x: { type: 'point', domain: categories, padding: 0.5 },
      y: {
        label: yLabel,
        zero: true,
        nice: true,
        tickFormat: baselineLabel ? (ratio): string => `${formatNumber(ratio)}×` : undefined,
      },
      marks: [
        Plot.axisX({
          ticks,
          tickFormat: String,
          label: xLabel,
          labelAnchor: 'center',
          labelOffset: 36 + moreRowsPx,
          tickSize: 4,
          lineWidth,
        }),
        gridAndBase(),
        baselineLabel
          ? [
              Plot.ruleY([1], { stroke: MUTED, strokeDasharray: '4 3' }),
              Plot.text([1], {
                y: Plot.identity,
                text: () => baselineLabel,
                frameAnchor: 'right',
                dy: 10,
                ...HINT,
              }),
            ]
          : null,
        series.map((each, index) => seriesMarks(each, dxOf(index), !unordered)),
        Plot.tip(tips, Plot.pointer({ ...XY, ...TIP, title })),
      ],
    };
  };
}
