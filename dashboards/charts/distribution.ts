import * as Plot from '@observablehq/plot';
import { formatNumber } from '../../analysis/wording/format.ts';
import { axisLabel } from '../../analysis/wording/metrics.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import type { Look } from '../model/series.ts';
import { type Drawing, gridAndBase, symbols, TIP } from './plot.ts';

export interface Distribution extends Look {
  sorted: Float64Array;
}

interface Step {
  label: string;
  value: number;
  share: number;
}

const MOST_STEPS = 400;
const SYMBOL_SHARES = [0.1, 0.3, 0.5, 0.7, 0.9];
/** Values that span more than this factor get a logarithmic axis. */
const WIDE_RANGE = 50;
const XY = { x: 'value', y: 'share' } as const;

/** The least value at or below which that share lies. */
function stepAt({ label, sorted }: Distribution, share: number): Step {
  const index = Math.max(0, Math.ceil(share * sorted.length - 1e-9) - 1);
  return { label, share, value: sorted[index] ?? 0 };
}

function stepsOf(distribution: Distribution): Step[] {
  const count = Math.min(distribution.sorted.length, MOST_STEPS);
  return Array.from({ length: count + 1 }, (_, index) => stepAt(distribution, index / count));
}

function curveMarks(distribution: Distribution, steps?: Step[]): Plot.Markish {
  const marked = SYMBOL_SHARES.map((share) => stepAt(distribution, share));
  return [
    Plot.line(steps, { ...XY, curve: 'step-after', stroke: distribution.colour, strokeWidth: 1.8 }),
    symbols(marked, distribution, XY),
  ];
}

export function drawCdf(distributions: Distribution[], metric: Metric): Drawing {
  return (): Plot.PlotOptions => {
    const steps = distributions.map(stepsOf);
    const values = steps.flat().map(({ value }) => value);
    const least = values.reduce((a, b) => Math.min(a, b));
    const isWide = least > 0 && values.some((value) => value > least * WIDE_RANGE);
    const title = ({ label, share, value }: Step): string =>
      `${label}\n${formatNumber(share * 100)}% at or below ${formatNumber(value)} ${metric.unit}`;
    return {
      height: 280,
      x: isWide
        ? { label: `${axisLabel(metric)}, logarithmic`, type: 'log', tickFormat: ',~g' }
        : { label: axisLabel(metric), zero: true, nice: true },
      y: { label: 'Share at or below', domain: [0, 1], tickFormat: '.0%' },
      marks: [
        gridAndBase(),
        distributions.map((each, index) => curveMarks(each, steps[index])),
        Plot.tip(steps.flat(), Plot.pointer({ ...XY, ...TIP, title })),
      ],
    };
  };
}
