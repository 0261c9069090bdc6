import * as Plot from '@observablehq/plot';
import { formatNumber } from '../../analysis/wording/format.ts';
import type { Incident } from '../../protocol/result/evidence.ts';
import type { TraceState } from '../../protocol/result/trace-codes.ts';
import {
  type Drawing,
  gridAndBase,
  HINT,
  incidentLines,
  incidentNumbers,
  LEFT_MARGIN,
  TIP,
  zoomFrame,
} from '../charts/plot.ts';
import type { Key } from '../charts/svg-file.ts';
import type { Span } from '../model/zoom.ts';
import { CHANNEL_HEIGHT_PX, CHANNEL_SCALE, channelMarks } from './channel-lanes.ts';
import { distinctJourneys, outline, visibleSpans } from './detail.ts';
import type { FlowStory, WindowRow } from './flow-story.ts';
import { endOf, type Journey, startOf } from './journeys.ts';
import {
  ACK_COLOUR,
  colourOf,
  DATA_COLOUR,
  describe,
  LANES,
  laneMarks,
  middleOf,
  OWN_TURN_COLOUR,
  SPAN_X,
} from './packet-lanes.ts';

const GUEST_WINDOW_COLOUR = 'var(--series-0)';
const DOM0_WINDOW_COLOUR = 'var(--series-3)';
const STATES: Record<TraceState, { label: string; fill: string }> = {
  off: { label: 'off', fill: 'var(--wash)' },
  active: { label: 'ACTIVE', fill: 'var(--good-wash)' },
  'no-buffer': { label: 'NO BUFFER', fill: 'var(--warn-wash)' },
  'packet-loss': { label: 'PACKET LOSS', fill: 'var(--bad-wash)' },
};

const RIGHT_MARGIN = 20;
export const FLOW_LEGEND: Key[] = [
  { label: 'Data', colour: DATA_COLOUR },
  { label: 'ACK or handshake', colour: ACK_COLOUR },
  { label: 'The guest has the core', colour: OWN_TURN_COLOUR, symbol: 'square' },
  { label: "Guest's window", colour: GUEST_WINDOW_COLOUR },
  { label: "dom0's window", colour: DOM0_WINDOW_COLOUR },
];

function streamMarks({ direction }: FlowStory, drawn: Journey[]): Plot.Markish {
  const isData = (journey: Journey): boolean =>
    journey.direction === direction && journey.payloadBytes > 0;
  const shown = drawn.filter(
    (journey) => isData(journey) || (journey.direction !== direction && journey.ack > 0),
  );
  const y = (journey: Journey): number =>
    (isData(journey) ? journey.seq + journey.payloadBytes : journey.ack) / 1000;
  const bar = { y, x1: startOf, x2: endOf };
  return [
    Plot.ruleY(shown, { ...bar, stroke: colourOf, strokeOpacity: 0.75, clip: true }),
    Plot.dot(shown, { y, x: endOf, fill: colourOf, r: 1.6, clip: true }),
    Plot.tip(shown, Plot.pointer({ ...TIP, y, x: endOf, title: describe })),
  ];
}

function stateMarks({ states }: FlowStory, view: Span, pxPerMs: number): Plot.Markish {
  const shown = visibleSpans(states, view)?.map((span) => ({ ...span, ...STATES[span.state] }));
  if (!shown) return Plot.text(['zoom in to see the states'], { x: middleOf(view), ...HINT });
  const roomy = shown.filter(
    ({ fromMs, toMs, label }) => (toMs - fromMs) * pxPerMs > label.length * 7,
  );
  const border = { stroke: 'var(--line-strong)', strokeWidth: 0.5 };
  return [
    Plot.rect(shown, { ...SPAN_X, fill: 'fill', ...border, title: 'label' }),
    Plot.text(roomy, { x: middleOf, text: 'label', fontSize: 10.5 }),
  ];
}

/** The highest window and buffer use of all flows shown, so that they share their y axes. */
function ceilings(stories: FlowStory[]): { window: number; buffer: number } {
  const ceiling = { window: 10, buffer: 10 };
  for (const row of stories.flatMap(({ windows }) => windows)) {
    ceiling.window = Math.max(ceiling.window, row.guestSegments, row.dom0Segments);
    ceiling.buffer = Math.max(ceiling.buffer, row.bufferedSegments);
  }
  return ceiling;
}

export function drawFlow(
  story: FlowStory,
  all: FlowStory[],
  view: Span,
  incidents: Incident[],
): Drawing {
  return (width: number): Plot.PlotOptions[] => {
    const innerPx = width - LEFT_MARGIN - RIGHT_MARGIN;
    const pxPerMs = innerPx / (view.toMs - view.fromMs);
    const drawn = distinctJourneys(story.journeys, view, innerPx * 2);
    const ceiling = ceilings(all);
    const domain = [view.fromMs, view.toMs];
    const atMs = ({ atSec }: Incident): number => (atSec - story.originSec) * 1000;
    const ownSpans = visibleSpans(story.turns, view)?.filter(({ isOwn }) => isOwn) ?? [];
    const ownTurns = Plot.rect(ownSpans, { ...SPAN_X, fill: OWN_TURN_COLOUR });
    const frame = {
      marginRight: RIGHT_MARGIN,
      marginTop: 22,
      marginBottom: 16,
      x: { domain, axis: null },
    };
    const chart = (
      height: number,
      y: Plot.ScaleOptions,
      marks: Plot.Markish,
    ): Plot.PlotOptions => ({
      ...frame,
      height,
      y,
      marks: [zoomFrame(), ownTurns, gridAndBase(), marks, incidentLines(incidents, atMs)],
    });
    const rows = (key: keyof WindowRow): WindowRow[] => outline(story.windows, key, view);
    const step = { x: 'atMs', curve: 'step-after', clip: true } as const;
    const stepLine = (
      key: keyof WindowRow,
      stroke: string,
      width: number,
      data = rows(key),
    ): Plot.Line => Plot.line(data, { ...step, y: key, stroke, strokeWidth: width });
    const dom0Rows = rows('dom0Segments').filter(({ dom0Segments }) => dom0Segments > 0);
    const windowTip = ({ atMs, guestSegments, dom0Segments }: WindowRow): string =>
      `at ${atMs.toFixed(2)} ms\n` +
      `guest: ${formatNumber(guestSegments)}\ndom0: ${formatNumber(dom0Segments)}`;
    const laneNames = new Map([
      [LANES.guest / 2, 'Core'],
      [LANES.dom0Middle, 'dom0'],
      [LANES.wire, 'Wire'],
    ]);
    const powersOfTen = [0, 10, 100, 1000, 10_000].filter((tick) => tick <= ceiling.window);
    const channelPanel = (): Plot.PlotOptions => ({
      ...frame,
      height: frame.marginTop + CHANNEL_HEIGHT_PX + frame.marginBottom,
      y: CHANNEL_SCALE,
      marks: [ownTurns, incidentLines(incidents, atMs), channelMarks(story.channel, view, pxPerMs)],
    });
    return [
      {
        ...frame,
        height: LANES.wire + 40,
        marginTop: 24,
        x: {
          domain,
          axis: 'top',
          label: null,
          tickFormat: (ms): string => `${Number(ms.toFixed(3))} ms`,
          tickSpacing: 100,
        },
        y: {
          domain: [LANES.wire, LANES.coreTop],
          ticks: [...laneNames.keys()],
          tickFormat: (y) => laneNames.get(y) ?? '',
          label: null,
        },
        marks: [
          ownTurns,
          laneMarks(story, drawn, view, pxPerMs),
          incidentLines(incidents, atMs),
          incidentNumbers(incidents, atMs, LANES.dom0Top),
        ],
      },
      chart(
        150,
        { label: 'Place in the stream (KB); a bar is a wait in dom0', nice: true },
        streamMarks(story, drawn),
      ),
      {
        ...frame,
        height: 130,
        y: {
          label: 'Windows (segments, logarithmic)',
          type: 'symlog',
          domain: [0, ceiling.window * 1.3],
          ticks: powersOfTen,
          tickFormat: ',d',
        },
        marks: [
          ownTurns,
          gridAndBase(powersOfTen),
          stepLine('guestSegments', GUEST_WINDOW_COLOUR, 1.5),
          stepLine('dom0Segments', DOM0_WINDOW_COLOUR, 2.2, dom0Rows),
          incidentLines(incidents, atMs),
          Plot.tip(
            [...rows('guestSegments'), ...dom0Rows],
            Plot.pointerX({ ...TIP, x: 'atMs', y: 'guestSegments', title: windowTip }),
          ),
        ],
      },
      chart(88, { label: "vFlood's buffer (segments)", domain: [0, ceiling.buffer], nice: true }, [
        Plot.areaY(rows('bufferedSegments'), {
          ...step,
          y: 'bufferedSegments',
          fill: DATA_COLOUR,
          fillOpacity: 0.25,
        }),
        stepLine('bufferedSegments', DATA_COLOUR, 1.2),
      ]),
      ...(story.channel.news.length > 0 ? [channelPanel()] : []),
      {
        ...frame,
        height: 60,
        marginTop: 0,
        marginBottom: 40,
        x: { domain, label: "Time since the flow's first packet (ms)", tickSpacing: 100 },
        marks: [
          stateMarks(story, view, pxPerMs),
          Plot.text(['State'], { frameAnchor: 'left', textAnchor: 'end', dx: -8 }),
        ],
      },
    ];
  };
}
