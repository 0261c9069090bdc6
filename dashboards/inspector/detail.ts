import type { Span } from '../model/zoom.ts';
import type { News } from './channel-story.ts';
import type { WindowRow } from './flow-story.ts';
import { endOf, type Journey, startOf } from './journeys.ts';

/* The screen, not the trace, bounds what is drawn: marks that would overlap are drawn once. */

export const MOST_JOURNEYS = 400;
const MOST_SPANS = 300;
const MOST_WINDOW_COLUMNS = 300;

export function isVisible({ fromMs, toMs }: Span, view: Span): boolean {
  return toMs >= view.fromMs && fromMs <= view.toMs;
}

/** Keeps one journey per cell of a grid that coarsens until few are left. Drops count apart. */
export function distinctJourneys(journeys: Journey[], view: Span, columns: number): Journey[] {
  let kept = journeys.filter((journey) =>
    isVisible({ fromMs: startOf(journey), toMs: endOf(journey) }, view),
  );
  const finestMs = (view.toMs - view.fromMs) / columns;
  for (let cellMs = finestMs; kept.length > MOST_JOURNEYS; cellMs *= 1.5) {
    const cells = new Map<string, Journey>();
    for (const journey of kept) {
      const kind =
        Number(journey.direction === 'in') +
        2 * Number(journey.payloadBytes > 0) +
        4 * Number(journey.dropped);
      const [from, to] = [startOf(journey), endOf(journey)].map((ms) => Math.floor(ms / cellMs));
      cells.set(`${kind} ${from} ${to}`, journey);
    }
    kept = [...cells.values()];
  }
  return kept;
}

/** The news in view: in each cell of time the last of each kind. What was lost counts apart. */
export function distinctNews(news: News[], view: Span, cellMs: number): News[] {
  const cells = new Map<string, News>();
  for (const each of news) {
    if (isVisible({ fromMs: each.atMs, toMs: each.atMs }, view))
      cells.set(`${each.kind} ${each.isLost} ${Math.floor(each.atMs / cellMs)}`, each);
  }
  return [...cells.values()];
}

/** The spans in view, cut to it; none if they are too many to tell apart. */
export function visibleSpans<T extends Span>(spans: T[], view: Span): T[] | undefined {
  const visible = spans.filter((span) => isVisible(span, view));
  if (visible.length > MOST_SPANS) return undefined;
  return visible.map((span) => ({
    ...span,
    fromMs: Math.max(span.fromMs, view.fromMs),
    toMs: Math.min(span.toMs, view.toMs),
  }));
}

/** The rows that shape a value's line in view: each column's least, greatest and last. */
export function outline(rows: WindowRow[], key: keyof WindowRow, view: Span): WindowRow[] {
  const columnMs = (view.toMs - view.fromMs) / MOST_WINDOW_COLUMNS;
  const columns = new Map<number, { least: WindowRow; greatest: WindowRow; last: WindowRow }>();
  let before: WindowRow | undefined;
  let after: WindowRow | undefined;
  for (const row of rows) {
    if (row.atMs < view.fromMs) before = row;
    else if (row.atMs > view.toMs) after ??= row;
    else {
      const index = Math.floor((row.atMs - view.fromMs) / columnMs);
      const { least, greatest } = columns.get(index) ?? { least: row, greatest: row };
      columns.set(index, {
        least: row[key] < least[key] ? row : least,
        greatest: row[key] > greatest[key] ? row : greatest,
        last: row,
      });
    }
  }
  const inside = [...columns.values()].flatMap((column) =>
    [...new Set(Object.values(column))].sort((a, b) => a.atMs - b.atMs),
  );
  const shown =
    before && (after || inside.length > 0) ? [{ ...before, atMs: view.fromMs }, ...inside] : inside;
  const last = shown.at(-1);
  return last && after ? [...shown, { ...last, atMs: view.toMs }] : shown;
}

interface Burst extends Span {
  count: number;
}

/** Groups times that follow each other within `gapMs`. */
export function burstsOf(timesMs: number[], gapMs: number): Burst[] {
  const bursts: Burst[] = [];
  for (const atMs of Float64Array.from(timesMs).sort()) {
    const last = bursts.at(-1);
    if (last && atMs - last.toMs <= gapMs)
      Object.assign(last, { toMs: atMs, count: last.count + 1 });
    else bursts.push({ fromMs: atMs, toMs: atMs, count: 1 });
  }
  return bursts;
}
