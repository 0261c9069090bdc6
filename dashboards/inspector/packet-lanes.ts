import * as Plot from '@observablehq/plot';
import { formatNumber } from '../../analysis/wording/format.ts';
import { TRACE_FLAGS } from '../../protocol/result/trace-codes.ts';
import { HINT, MUTED, TIP } from '../charts/plot.ts';
import type { Span } from '../model/zoom.ts';
import { burstsOf, isVisible, visibleSpans } from './detail.ts';
import type { FlowStory } from './flow-story.ts';
import { endOf, type Journey, startOf } from './journeys.ts';

/* The paper's Figure 1 with time running right: the core on top, then dom0, then the wire. */

/** In pixels from the top. */
export const LANES = {
  coreTop: 0,
  guest: 24,
  dom0Top: 58,
  dom0Middle: 94,
  dom0Bottom: 130,
  wire: 164,
} as const;
export const DATA_COLOUR = 'var(--data)';
export const ACK_COLOUR = 'var(--ack)';
export const OWN_TURN_COLOUR = 'var(--own-turn)';
export const SPAN_X = { x1: 'fromMs', x2: 'toMs' } as const;
export const LOST_MARK = { symbol: 'times', stroke: 'var(--bad)' } as const;
export const LETTER_PX = 6.2;

const BURST_GAP_PX = 14;

export function middleOf({ fromMs, toMs }: Span): number {
  return (fromMs + toMs) / 2;
}

export function colourOf({ payloadBytes }: Journey): string {
  return payloadBytes > 0 ? DATA_COLOUR : ACK_COLOUR;
}

export function describe(journey: Journey): string {
  const { direction, enteredMs, leftMs, seq, ack, flags, payloadBytes, dropped } = journey;
  const names = (['syn', 'fin', 'rst'] as const)
    .filter((name) => flags & TRACE_FLAGS[name])
    .join(' ')
    .toUpperCase();
  const what =
    payloadBytes > 0
      ? `${formatNumber(payloadBytes)} bytes from ${formatNumber(seq)}`
      : `ACK ${formatNumber(ack)}`;
  const [from, to] = direction === 'out' ? ['the guest', 'the wire'] : ['the wire', 'the guest'];
  const lines = [
    ack === 0 && names ? names : `${names} ${what}`.trim(),
    enteredMs === null ? 'made by dom0' : `from ${from} at ${enteredMs.toFixed(2)} ms`,
    leftMs === null
      ? 'kept by dom0'
      : `${dropped ? 'dropped' : `to ${to}`} at ${leftMs.toFixed(2)} ms`,
  ];
  if (enteredMs !== null && leftMs !== null)
    lines.push(`waited ${formatNumber(leftMs - enteredMs)} ms`);
  return lines.join('\n');
}

function coreMarks({ turns }: FlowStory, view: Span, pxPerMs: number): Plot.Markish {
  const shown = visibleSpans(turns, view);
  const y = (LANES.coreTop + LANES.guest) / 2;
  if (!shown?.length) {
    const text = shown ? 'no turns to wait for' : 'zoom in to see the turns';
    return Plot.text([text], { x: middleOf(view), y, ...HINT });
  }
  // A long name gives way to its initial and its number, as "n2" for "neighbour-2".
  const labelled = shown.flatMap((turn) => {
    const names = [turn.name, turn.name.replace(/^(.).*?(\d*)$/, '$1$2')];
    const name = names.find(
      ({ length }) => length * LETTER_PX + 4 < (turn.toMs - turn.fromMs) * pxPerMs,
    );
    return name ? { ...turn, name } : [];
  });
  return [
    Plot.rect(shown, {
      ...SPAN_X,
      y1: LANES.coreTop,
      y2: LANES.guest,
      fill: ({ isOwn }) => (isOwn ? 'var(--ink)' : 'var(--line)'),
      insetRight: 0.5,
      insetLeft: 0.5,
    }),
    Plot.text(labelled, {
      x: middleOf,
      y,
      text: 'name',
      fill: ({ isOwn }) => (isOwn ? 'var(--surface)' : MUTED),
      fontSize: 11,
    }),
  ];
}

/** A journey crosses dom0's lane from edge to edge, so its slant shows how long it waited. */
function routeOf(journey: Journey): { from: number; entry: number; exit: number; to: number } {
  const { guest, dom0Top, dom0Middle, dom0Bottom, wire } = LANES;
  const [from, entry, exit, to] =
    journey.direction === 'out'
      ? [guest, dom0Top, dom0Bottom, wire - 2]
      : [wire, dom0Bottom, dom0Top, guest + 2];
  return {
    from,
    to,
    entry: journey.enteredMs === null ? dom0Middle : entry,
    exit: journey.leftMs === null ? dom0Middle : exit,
  };
}

/** Labels each burst between two lanes with its packet count, as zoomed out it is one line. */
function burstLabels(
  { journeys, direction }: FlowStory,
  view: Span,
  pxPerMs: number,
): Plot.Markish {
  const data = journeys.filter(
    (journey) => journey.payloadBytes > 0 && journey.direction === direction,
  );
  const [guestSide, wireSide] =
    direction === 'out' ? (['enteredMs', 'leftMs'] as const) : (['leftMs', 'enteredMs'] as const);
  const gaps = [
    { side: guestSide, y: (LANES.guest + LANES.dom0Top) / 2 },
    { side: wireSide, y: (LANES.dom0Bottom + LANES.wire) / 2 },
  ];
  return gaps.map(({ side, y }) => {
    const timesMs = data.flatMap((journey) => journey[side] ?? []);
    const bursts = burstsOf(timesMs, BURST_GAP_PX / pxPerMs);
    const shown = bursts.filter((burst) => burst.count > 1 && isVisible(burst, view));
    return Plot.text(shown, {
      x: 'toMs',
      y,
      text: 'count',
      dx: 5,
      textAnchor: 'start',
      fill: DATA_COLOUR,
      stroke: 'var(--surface)',
      fontWeight: 600,
      clip: true,
    });
  });
}

export function laneMarks(
  story: FlowStory,
  drawn: Journey[],
  view: Span,
  pxPerMs: number,
): Plot.Markish {
  // Data goes on top of ACKs.
  const routes = drawn
    .map((journey) => ({ ...journey, ...routeOf(journey) }))
    .sort((a, b) => a.payloadBytes - b.payloadBytes);
  const stroke = { stroke: colourOf, strokeWidth: 1.1, clip: true };
  const entered = routes.filter(({ enteredMs }) => enteredMs !== null);
  const delivered = routes.filter(({ leftMs, dropped }) => leftMs !== null && !dropped);
  const lost = routes.filter(({ dropped }) => dropped);
  const sightings = routes.flatMap((route) => [
    { route, atMs: startOf(route), y: route.entry },
    { route, atMs: endOf(route), y: route.exit },
  ]);
  return [
    Plot.rect([view], { ...SPAN_X, y1: LANES.dom0Top, y2: LANES.dom0Bottom, fill: 'var(--wash)' }),
    Plot.ruleY([LANES.wire], { stroke: 'var(--ink)' }),
    coreMarks(story, view, pxPerMs),
    Plot.ruleX(entered, { ...stroke, x: startOf, y1: 'from', y2: 'entry' }),
    Plot.link(routes, {
      ...stroke,
      x1: startOf,
      y1: 'entry',
      x2: endOf,
      y2: 'exit',
      strokeOpacity: 0.6,
      className: 'journeys',
    }),
    Plot.ruleX(delivered, { ...stroke, x: endOf, y1: 'exit', y2: 'to', markerEnd: 'arrow' }),
    Plot.dot(lost, { ...LOST_MARK, x: endOf, y: 'exit', strokeWidth: 2, r: 4, clip: true }),
    burstLabels(story, view, pxPerMs),
    Plot.tip(
      sightings,
      Plot.pointer({ ...TIP, x: 'atMs', y: 'y', title: ({ route }) => describe(route) }),
    ),
  ];
}
