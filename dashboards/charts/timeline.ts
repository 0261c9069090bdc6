import * as Plot from '@observablehq/plot';
import type { Reading, Spread } from '../../analysis/readings.ts';
import { formatInterval, formatNumber } from '../../analysis/wording/format.ts';
import type { Incident } from '../../protocol/result/evidence.ts';
import { curveOf, type Line, thinned } from '../model/time-series.ts';
import type { Span } from '../model/zoom.ts';
import {
  type Drawing,
  gridAndBase,
  HINT,
  incidentLines,
  incidentNumbers,
  LEFT_MARGIN,
  symbols,
  TIP,
  zoomFrame,
} from './plot.ts';

export interface Timeline {
  lines: Line[];
  yLabel: string;
  incidents: Incident[];
  view: Span;
  /** Each reading is a thing of its own, such as a transfer, and not a second of a rate. */
  asDots?: boolean;
  /** Each line has a panel, with the range of its runs and its level. They share the y axis. */
  isSideBySide?: boolean;
  /** Lines are running means over this time. */
  smoothSec: number;
  height?: number;
}

type View = [fromSec: number, toSec: number];

/** A line as far as it is in view. */
interface Shown extends Line {
  curve: (Reading & Partial<Spread>)[];
  live: Reading[];
  /** Puts a mark into its panel, if it has one. */
  panel: { fx?: () => string };
}

const MOST_STEPS = 400;
const MOST_DOTS = 500;
const SYMBOL_SPACING_PX = 110;
const LETTER_PX = 6;
const PANEL_GAP_SHARE = 0.1;
const TICK_LABEL_PX = 20;
const XY = { x: 'atSec', y: 'value' } as const;
const HALO = { stroke: 'var(--surface)', strokeWidth: 4, fontWeight: 600 };

/** A planned end keeps the axis still while a run goes on. */
export function endSecOf(lines: Line[], incidents: Incident[]): number {
  const planned = lines.flatMap(({ phases }) => phases?.endSec ?? []);
  if (planned.length > 0) return Math.max(...planned);
  return [
    ...lines.flatMap(({ runs, live = [] }) => [...runs.flat(), ...live]),
    ...incidents,
  ].reduce((latest, { atSec }) => Math.max(latest, atSec), 1);
}

function rampMarks({ phases, panel }: Shown, view: View, px: number): Plot.Markish {
  if (!phases) return null;
  const ramps = [
    { label: 'ramp-up', ...inView(0, phases.steadyFromSec, view) },
    { label: 'ramp-down', ...inView(phases.steadyToSec, phases.endSec, view) },
  ].filter(({ x1, x2 }) => x2 > x1);
  const roomy = ramps.filter(
    ({ x1, x2, label }) => ((x2 - x1) / (view[1] - view[0])) * px > label.length * LETTER_PX,
  );
  return [
    Plot.rect(ramps, { ...panel, x1: 'x1', x2: 'x2', fill: 'var(--wash)', insetBottom: 1 }),
    Plot.text(roomy, {
      ...panel,
      x: ({ x1, x2 }) => (x1 + x2) / 2,
      text: 'label',
      frameAnchor: 'top',
      dy: 5,
      ...HINT,
    }),
  ];
}

function isWithin({ atSec }: { atSec: number }, view: View): boolean {
  return atSec >= view[0] && atSec <= view[1];
}

function inView(fromSec: number, toSec: number, view: View): { x1: number; x2: number } {
  const held = (sec: number): number => Math.min(view[1], Math.max(view[0], sec));
  return { x1: held(fromSec), x2: held(toSec) };
}

/** The level spans steady state. Its figure stands clear of the runs, above them. */
function levelMarks(line: Shown, view: View): Plot.Markish {
  const { level, phases, panel, curve, live } = line;
  if (level === undefined) return null;
  const { x1, x2 } = inView(phases?.steadyFromSec ?? 0, phases?.steadyToSec ?? view[1], view);
  if (x2 <= x1) return null;
  const isNear = ({ atSec }: Reading): boolean => Math.abs(atSec - (x1 + x2) / 2) < (x2 - x1) / 4;
  const tops = [...curve, ...live]
    .filter(isNear)
    .map((at: Shown['curve'][0]) => at.high ?? at.value);
  return [
    Plot.ruleY([level], { ...panel, x1, x2, stroke: 'var(--ink)', className: 'level' }),
    Plot.text([formatNumber(level)], {
      ...panel,
      x: (x1 + x2) / 2,
      y: Math.max(level, ...tops),
      dy: -10,
      fill: 'var(--ink)',
      fontSize: 13,
      className: 'level-figure',
      ...HALO,
    }),
  ];
}

/** Across every other panel, and named in the first. */
function referenceMarks(reference: Shown, lines: Shown[], view: View): Plot.Markish {
  const { level, colour, label, phases } = reference;
  const others = lines.filter((line) => line !== reference).map((line) => line.label);
  if (level === undefined) return null;
  const place = { fx: Plot.identity, y: level };
  return [
    Plot.ruleY(others, { ...place, stroke: colour, strokeWidth: 1.5, strokeDasharray: '5 4' }),
    Plot.text(others.slice(0, 1), {
      ...place,
      text: () => `${label}: ${formatNumber(level)}`,
      // Clear of the ramp's name.
      x: inView(phases?.steadyFromSec ?? 0, view[1], view).x1,
      textAnchor: 'start',
      dx: 4,
      dy: -10,
      fill: colour,
      ...HALO,
    }),
  ];
}

function lineMarks({ curve, live, colour, panel }: Shown, view: View): Plot.Markish {
  const stroked = { ...XY, ...panel, stroke: colour, clip: true, className: 'series-line' };
  return [
    // The finished runs give way to the one under way.
    Plot.line(curve, { ...stroked, strokeWidth: 2, strokeOpacity: live.length > 0 ? 0.3 : 1 }),
    Plot.line(live, { ...stroked, strokeWidth: 2.5 }),
    Plot.dot(
      live.slice(-1).filter((at) => isWithin(at, view)),
      { ...XY, ...panel, r: 4.5, fill: colour },
    ),
  ];
}

function sideBySideMarks(lines: Shown[], view: View, width: number): Plot.Markish {
  const panelPx = (width - LEFT_MARGIN) / lines.length;
  const band = { x: 'atSec', y1: 'low', y2: 'high', fillOpacity: 0.2, clip: true };
  return [
    Plot.axisFx({ label: null, fontWeight: 600, dy: -8, lineWidth: panelPx / 12 }),
    gridAndBase(),
    lines.map((line) => rampMarks(line, view, panelPx)),
    lines.filter(({ isReference }) => isReference).map((line) => referenceMarks(line, lines, view)),
    lines.map((line) => [
      Plot.areaY(line.curve, { ...band, ...line.panel, fill: line.colour }),
      lineMarks(line, view),
      levelMarks(line, view),
    ]),
  ];
}

/** In narrow panels, a label at the left edge would run into the last of the panel before. */
function sideBySideTicks(count: number, view: View, width: number): Plot.ScaleOptions {
  const panelPx = (width - LEFT_MARGIN) / count;
  const hasRoom = (atSec: number): boolean =>
    ((atSec - view[0]) / (view[1] - view[0]) + PANEL_GAP_SHARE) * panelPx >= TICK_LABEL_PX;
  return {
    ticks: Math.max(2, Math.floor(panelPx / 60)),
    tickFormat: (atSec: number): string => (hasRoom(atSec) ? String(atSec) : ''),
  };
}

function overlaidMarks(lines: Shown[], view: View, width: number): Plot.Markish {
  const courses = new Set(lines.map(({ phases }) => JSON.stringify(phases)));
  const most = Math.max(...lines.map(({ curve }) => curve.length));
  const stride = Math.ceil(most * (SYMBOL_SPACING_PX / width));
  return [
    gridAndBase(),
    // The ramps can be shaded only if all the lines have the same ones.
    courses.size === 1 && lines[0] ? rampMarks(lines[0], view, width) : null,
    lines.map((line, order) => {
      // Staggered, so that lines which coincide do not hide each other's symbols.
      const phase = Math.floor((stride * (order + 0.5)) / lines.length);
      const marked = line.curve.filter(
        (at, index) => index % stride === phase && isWithin(at, view),
      );
      return [lineMarks(line, view), symbols(marked, line, XY)];
    }),
  ];
}

function shownOf(line: Line, timeline: Timeline, [fromSec, toSec]: View): Shown {
  const { asDots, isSideBySide, smoothSec } = timeline;
  const stepSec = Math.ceil((toSec - fromSec) / MOST_STEPS);
  // A line runs on to the first step outside the view.
  const beyondSec = asDots ? 0 : stepSec;
  const isInView = ({ atSec }: Reading): boolean =>
    atSec >= fromSec - beyondSec && atSec <= toSec + beyondSec;
  return {
    ...line,
    curve: asDots
      ? thinned(line.runs.flat().filter(isInView), MOST_DOTS)
      : curveOf(line.runs, { stepSec, smoothSec, phases: line.phases }).filter(isInView),
    live: thinned((line.live ?? []).filter(isInView).reverse(), MOST_STEPS).reverse(),
    panel: isSideBySide ? { fx: (): string => line.label } : {},
  };
}

export function drawTimeline(timeline: Timeline): Drawing {
  return (width: number): Plot.PlotOptions => {
    const { yLabel, asDots, isSideBySide, height = 240 } = timeline;
    const view: View = [timeline.view.fromMs / 1000, timeline.view.toMs / 1000];
    const lines = timeline.lines.map((line) => shownOf(line, timeline, view));
    const tips = lines.flatMap(({ label, curve, live }) =>
      (curve.length > 0 ? curve : live)
        .filter((at) => isWithin(at, view))
        .map((reading: Shown['curve'][0]) => ({ ...reading, label })),
    );
    const title = ({ label, atSec, value, low = 0, high = 0 }: (typeof tips)[number]): string =>
      `${label} at ${formatNumber(atSec)} s\n${yLabel}: ${formatNumber(value)}` +
      (high > low ? `\nRuns: ${formatInterval([low, high])}` : '');
    const highest = Math.max(
      0,
      ...lines.flatMap(({ curve, live, level = 0 }) => [
        level,
        ...curve.map(({ value, high = value }) => (isSideBySide ? high : value)),
        ...live.map(({ value }) => value),
      ]),
    );
    const atSec = (incident: Incident): number =>
      isWithin(incident, view) ? incident.atSec : Number.NaN;
    const dots = (): Plot.Markish => [
      gridAndBase(),
      lines.map((line) => symbols(line.curve, line, XY)),
    ];
    return {
      height,
      marginTop: isSideBySide ? 48 : 28,
      ...(isSideBySide && {
        fx: { domain: lines.map(({ label }) => label), padding: PANEL_GAP_SHARE },
      }),
      x: {
        domain: view,
        label: 'Time since the workload began (s)',
        ...(isSideBySide && sideBySideTicks(lines.length, view, width)),
      },
      // The room on top is for a level's figure.
      y: { label: yLabel, domain: [0, highest * 1.12 || 1], nice: !isSideBySide },
      marks: [
        zoomFrame(),
        asDots ? dots() : (isSideBySide ? sideBySideMarks : overlaidMarks)(lines, view, width),
        incidentLines(timeline.incidents, atSec),
        incidentNumbers(timeline.incidents, atSec, -7),
        Plot.tip(tips, Plot.pointer({ ...XY, ...TIP, title, fx: isSideBySide ? 'label' : null })),
      ],
    };
  };
}
