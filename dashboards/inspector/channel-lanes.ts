import * as Plot from '@observablehq/plot';
import { formatNumber, plural } from '../../analysis/wording/format.ts';
import type { TraceNews } from '../../protocol/result/trace-codes.ts';
import { HINT, TIP } from '../charts/plot.ts';
import type { Key } from '../charts/svg-file.ts';
import type { Span } from '../model/zoom.ts';
import { type ChannelStory, isFromGuest, type News } from './channel-story.ts';
import { distinctNews } from './detail.ts';
import { LETTER_PX, LOST_MARK } from './packet-lanes.ts';

/*
 * The vFlood channel: a lane tells a message's direction and whom it concerns, a shape its kind.
 * The lanes are what dom0 told all the guest's flows, what it told this one, and what the guest
 * reported. A number is a window, and a cross is a message lost to `cut-channel`.
 */

/** In pixels from the top. Each kind has its own height, so that none hides another. */
const LANES = {
  all: 17,
  allStop: 26,
  flow: 47,
  flowStop: 56,
  retransmit: 73,
  timeout: 83,
  recovered: 93,
  bottom: 101,
};
const DIVIDER_Y = 64;
const LANE_NAMES = new Map([
  [LANES.all, '↓ All'],
  [LANES.flow, '↓ Flow'],
  [LANES.timeout, '↑ Guest'],
]);
const MARK_GAP_PX = 4;

const KEYS = {
  window: { label: 'Message: window', colour: 'var(--series-0)', symbol: 'circle' },
  stop: { label: 'Stop flooding', colour: 'var(--series-3)', symbol: 'square' },
  retransmit: { label: 'Fast retransmit', colour: 'var(--series-2)', symbol: 'triangle' },
  timeout: { label: 'Timeout', colour: 'var(--series-5)', symbol: 'diamond2' },
  recovered: { label: 'Recovered', colour: 'var(--series-4)', symbol: 'star' },
  lost: { label: 'Lost message', colour: LOST_MARK.stroke, symbol: 'times' },
} satisfies Record<string, Key>;

const KINDS: Record<TraceNews, { key: Key; y: number; text: string }> = {
  'default-window': { key: KEYS.window, y: LANES.all, text: 'Default window' },
  'flooding-off': { key: KEYS.stop, y: LANES.allStop, text: 'New flows are not to flood' },
  'flow-window': { key: KEYS.window, y: LANES.flow, text: "This flow's window" },
  offline: { key: KEYS.stop, y: LANES.flowStop, text: 'This flow is to stop flooding (window 0)' },
  'fast-retransmit': { key: KEYS.retransmit, y: LANES.retransmit, text: 'Fast retransmit' },
  timeout: { key: KEYS.timeout, y: LANES.timeout, text: 'Timeout' },
  recovered: { key: KEYS.recovered, y: LANES.recovered, text: 'Recovered' },
};

export const CHANNEL_HEIGHT_PX = LANES.bottom;
export const CHANNEL_SCALE: Plot.ScaleOptions = {
  label: 'Channel messages (↓ to the guest, ↑ from it)',
  domain: [LANES.bottom, 0],
  ticks: [...LANE_NAMES.keys()],
  tickFormat: (y) => LANE_NAMES.get(y) ?? '',
};

/** Only the keys that these flows need. */
export function channelLegend(stories: ChannelStory[]): Key[] {
  const used = new Set<Key>();
  for (const { kind, isLost } of stories.flatMap(({ news }) => news)) {
    used.add(KINDS[kind].key);
    if (isLost) used.add(KEYS.lost);
  }
  return Object.values(KEYS).filter((key) => used.has(key));
}

function isWindow({ kind }: News): boolean {
  return KINDS[kind].key === KEYS.window;
}

export function describeNews(news: News): string {
  const { atMs, kind, segments, isLost } = news;
  return [
    `${KINDS[kind].text}${isWindow(news) ? `: ${plural(segments, 'segment')}` : ''}`,
    `${isFromGuest(news) ? 'from' : 'to'} the guest at ${atMs.toFixed(2)} ms`,
    ...(isLost ? ['lost: the channel was cut'] : []),
  ].join('\n');
}

/** The windows whose number is written out: those that have changed, where there is room. */
export function numberedWindows(shown: News[], pxPerMs: number): News[] {
  const lastOfKind = new Map<TraceNews, News>();
  const halfPx = ({ segments }: News): number => (formatNumber(segments).length * LETTER_PX) / 2;
  return shown.filter(isWindow).filter((news) => {
    const last = lastOfKind.get(news.kind);
    const isCrowded =
      last && (news.atMs - last.atMs) * pxPerMs < halfPx(last) + halfPx(news) + 2 * MARK_GAP_PX;
    if (isCrowded || last?.segments === news.segments) return false;
    lastOfKind.set(news.kind, news);
    return true;
  });
}

export function channelMarks({ news }: ChannelStory, view: Span, pxPerMs: number): Plot.Markish {
  const shown = distinctNews(news, view, MARK_GAP_PX / pxPerMs);
  const place = { x: 'atMs', y: ({ kind }: News): number => KINDS[kind].y };
  return [
    Plot.ruleY([DIVIDER_Y], { stroke: 'var(--line)' }),
    Plot.frame({ anchor: 'bottom', stroke: 'var(--line-strong)' }),
    // A cross lies behind its mark, whose shape must still show.
    Plot.dot(
      shown.filter(({ isLost }) => isLost),
      { ...place, ...LOST_MARK, strokeWidth: 1.2, r: 5 },
    ),
    Plot.dot(shown, {
      ...place,
      symbol: ({ kind }: News) => KINDS[kind].key.symbol,
      fill: ({ kind }: News) => KINDS[kind].key.colour,
      stroke: 'var(--surface)',
      strokeWidth: 0.5,
      r: 3.5,
      className: 'channel-news',
    }),
    Plot.text(numberedWindows(shown, pxPerMs), {
      ...place,
      ...HINT,
      text: ({ segments }: News) => formatNumber(segments),
      dy: -11,
    }),
    Plot.tip(shown, Plot.pointer({ ...TIP, ...place, title: describeNews })),
  ];
}
