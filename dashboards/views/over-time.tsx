import type { ComponentChildren, VNode } from 'preact';
import { readingsOfRun } from '../../analysis/readings.ts';
import { shownRuns } from '../../analysis/wording/metrics.ts';
import { isFinished } from '../../protocol/result/result.ts';
import { Figure } from '../charts/figure.tsx';
import { drawTimeline, endSecOf, type Timeline } from '../charts/timeline.ts';
import type { Series } from '../model/series.ts';
import { incidentsOf, type Line } from '../model/time-series.ts';
import { Picker } from '../ui/controls.tsx';
import { useRoute } from '../ui/route.ts';
import type { ViewProps } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';
import { zoomOf } from '../ui/zoom.tsx';

export const MOST_LINES = 12;
const STALLS_HEIGHT_PX = 180;
const NARROWEST_DOTS_MS = 50;
/** Lines have a sample each second. */
const NARROWEST_LINES_MS = 2000;

export type PanelProps = ViewProps & { series: Series[] };

/** A sampled value to draw beside the traffic, one dot for each sample. */
export type Dots = { key: string; title: string; yLabel: string };

export function linesOf(series: Series[], key: string, guest?: string): Line[] {
  return series.map(({ point, ...look }) => ({
    ...look,
    runs: shownRuns(point).map((run) => readingsOfRun(run, key, guest)),
  }));
}

function hasReadings(lines: Line[]): boolean {
  return lines.some(({ runs }) => runs.some((run) => run.length > 0));
}

interface TimeFigureProps extends Omit<Timeline, 'incidents' | 'view' | 'smoothSec'> {
  title: string;
  series: Series[];
  /** All the lines that share its time axis, if there are more than its own. */
  axisLines?: Line[];
  /** Its lines are running means, over less time the further it is zoomed in. */
  isSmoothed?: boolean;
  note?(smoothSec: number): string;
  tools?: ComponentChildren;
  children?: ComponentChildren;
}

/** A timeline of some series, with their legend and incidents. All of a page's zoom together. */
export function TimeFigure(props: TimeFigureProps): VNode {
  const { title, series, axisLines, isSmoothed, note, tools, children, ...timeline } = props;
  const incidents = incidentsOf(series.map(({ point }) => point));
  const zoom = zoomOf(useRoute().query, {
    whole: { fromMs: 0, toMs: 1000 * endSecOf(axisLines ?? timeline.lines, incidents) },
    narrowestMs: timeline.asDots ? NARROWEST_DOTS_MS : NARROWEST_LINES_MS,
    isFenced: true,
  });
  const viewSec = (zoom.view.toMs - zoom.view.fromMs) / 1000;
  const smoothSec = isSmoothed ? 1 + 2 * Math.floor(Math.sqrt(viewSec) / 2.3) : 1;
  return (
    <Figure
      title={title}
      legend={timeline.isSideBySide ? [] : series}
      incidents={incidents}
      note={note?.(smoothSec)}
      tools={tools}
      zoom={zoom}
      draw={drawTimeline({ ...timeline, incidents, smoothSec, view: zoom.view })}
    >
      {children}
    </Figure>
  );
}

/** The workload's own series, and below them a guest's stalls and traffic, all on one axis. */
export function TrafficOverTime({
  result,
  query,
  series,
  dots = [],
}: PanelProps & { dots?: Dots[] }): VNode | null {
  const guests = Object.values(result.spec.hosts).flatMap((host) => Object.keys(host.guests));
  const everStalls = (name: string): boolean =>
    linesOf(series, 'stalledMs', name).some(({ runs }) =>
      runs.flat().some(({ value }) => value > 0),
    );
  const guest =
    guests.find((name) => name === query.get('guest')) ??
    guests.find(everStalls) ??
    guests[0] ??
    '';
  const own = dots
    .map(({ key, ...labels }) => ({ ...labels, lines: linesOf(series, key), asDots: true }))
    .filter(({ lines }) => hasReadings(lines));
  const stalls = {
    title: `Stalls of ${guest}`,
    yLabel: 'ms in the second before',
    lines: linesOf(series, 'stalledMs', guest),
    height: STALLS_HEIGHT_PX,
  };
  const traffic = {
    title: `Traffic sent by ${guest}`,
    yLabel: 'Mbit/s',
    lines: linesOf(series, 'txMbps', guest),
    tools: <Picker label="Guest" param="guest" value={guest} options={guests} />,
  };
  const figures = [...own, ...(everStalls(guest) ? [stalls] : []), traffic];
  const allLines = figures.flatMap(({ lines }) => lines);
  if (!hasReadings(allLines) && incidentsOf(series.map(({ point }) => point)).length === 0) {
    return isFinished(result.state) ? null : (
      <Empty title="Waiting for the first samples">They appear as a run makes them.</Empty>
    );
  }
  return (
    <>
      {figures.map((figure) => (
        <TimeFigure key={figure.title} series={series} axisLines={allLines} {...figure} />
      ))}
    </>
  );
}
