import * as Plot from '@observablehq/plot';
import { formatNumber } from '../../analysis/wording/format.ts';
import type { Incident } from '../../protocol/result/evidence.ts';
import type { Look } from '../model/series.ts';
import { meanPerStep, type Reading, runningMean, thinned } from '../model/time-series.ts';
import {
  type Drawing,
  gridAndBase,
  HINT,
  incidentLines,
  incidentNumbers,
  symbols,
  TIP,
} from './plot.ts';

export interface Line extends Look {
  readings: Reading[];
}

interface Shade {
  label: string;
  fromSec: number;
  toSec: number;
}

export interface Timeline {
  lines: Line[];
  yLabel: string;
  incidents: Incident[];
  /** Each reading is a thing of its own, such as a transfer, and not a second of a rate. */
  asDots?: boolean;
  /** Lines are running means over this time, with the readings faint behind them. */
  smoothSec?: number;
  /** The run's planned length, so that the axis stands still while a run goes on. */
  endSec?: number;
  shades?: Shade[];
  height?: number;
}

const MOST_STEPS = 400;
const MOST_DOTS = 500;
const SYMBOL_SPACING_PX = 110;
const XY = { x: 'atSec', y: 'value' } as const;

function shadeMarks(shades: Shade[], pxPerSec: number): Plot.Markish {
  const roomy = shades.filter(
    ({ fromSec, toSec, label }) => (toSec - fromSec) * pxPerSec > label.length * 6,
  );
  return [
    Plot.rect(shades, { x1: 'fromSec', x2: 'toSec', fill: 'var(--wash)' }),
    Plot.text(roomy, {
      x: ({ fromSec, toSec }) => (fromSec + toSec) / 2,
      text: 'label',
      frameAnchor: 'top',
      dy: 6,
      ...HINT,
    }),
  ];
}

export function drawTimeline(timeline: Timeline): Drawing {
  return (width: number): Plot.PlotOptions => {
    const { yLabel, incidents, asDots, smoothSec = 1, shades = [], height = 240 } = timeline;
    const times = [...timeline.lines.flatMap((line) => line.readings), ...incidents];
    const endSec =
      timeline.endSec ?? times.reduce((latest, { atSec }) => Math.max(latest, atSec), 1);
    const stepSec = Math.ceil(endSec / MOST_STEPS);
    const lines = timeline.lines.map((line) => {
      const within = line.readings.filter(({ atSec }) => atSec < endSec + stepSec / 2);
      const raw = asDots ? thinned(within, MOST_DOTS) : meanPerStep(within, stepSec);
      const shown = asDots ? raw : runningMean(raw, Math.floor(smoothSec / stepSec / 2));
      return { ...line, raw, shown };
    });
    const symbolStride = Math.ceil((endSec / stepSec) * (SYMBOL_SPACING_PX / width));
    const lineMarks = lines.map((line, order) => {
      if (asDots) return symbols(line.shown, line, XY);
      // Staggered, so that lines which coincide do not hide each other's symbols.
      const phase = Math.floor((symbolStride * (order + 0.5)) / lines.length);
      const marked = line.shown.filter((_, index) => index % symbolStride === phase);
      const stroked = { ...XY, stroke: line.colour };
      return [
        smoothSec > stepSec
          ? Plot.line(line.raw, { ...stroked, strokeWidth: 1, strokeOpacity: 0.18 })
          : null,
        Plot.line(line.shown, { ...stroked, strokeWidth: 1.8, className: 'series-line' }),
        symbols(marked, line, XY),
      ];
    });
    const tips = lines.flatMap(({ label, shown }) =>
      shown.map((reading) => ({ ...reading, label })),
    );
    const title = ({ label, atSec, value }: (typeof tips)[number]): string =>
      `${label} at ${formatNumber(atSec)} s\n${yLabel}: ${formatNumber(value)}`;
    return {
      height,
      x: { domain: [0, endSec], label: 'Time since the workload began (s)' },
      y: {
        label: yLabel,
        zero: true,
        nice: true,
        domain: tips.some(({ value }) => value > 0) ? undefined : [0, 1],
      },
      marks: [
        shadeMarks(shades, width / endSec),
        gridAndBase(),
        lineMarks,
        incidentLines(incidents, ({ atSec }) => atSec),
        incidentNumbers(incidents, ({ atSec }) => atSec, -7),
        Plot.tip(tips, Plot.pointer({ ...XY, ...TIP, title })),
      ],
    };
  };
}
