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
const NARROWEST_DOTS_MS = 50;
/** Lines have a sample each second. */
const NARROWEST_LINES_MS = 2000;

export type PanelProps = ViewProps & { series: Series[] };

/** A sampled value to draw beside the traffic, one dot for each sample. */
type Dots = { key: string; title: string; yLabel: string };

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
  /** Its lines are running means, over less time the further it is zoomed in. */
  isSmoothed?: boolean;
  note?(smoothSec: number): string;
  tools?: ComponentChildren;
  children?: ComponentChildren;
}

/** A timeline of some series, with their legend and incidents. All of a page's zoom together. */
export function TimeFigure(props: TimeFigureProps): VNode {
  const { title, series, isSmoothed, note, tools, children, ...timeline } = props;
  const incidents = incidentsOf(series.map(({ point }) => point));
  const zoom = zoomOf(useRoute().query, {
    whole: { fromMs: 0, toMs: 1000 * endSecOf(timeline.lines, incidents) },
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

export function TrafficOverTime({
  result,
  query,
  series,
  dots,
}: PanelProps & { dots?: Dots }): VNode | null {
  const guests = Object.values(result.spec.hosts).flatMap((host) => Object.keys(host.guests));
  const guest = guests.find((name) => name === query.get('guest')) ?? guests[0];
  const dotted = dots ? linesOf(series, dots.key) : [];
  const traffic = linesOf(series, 'txMbps', guest);
  if (
    !hasReadings(dotted) &&
    !hasReadings(traffic) &&
    incidentsOf(series.map(({ point }) => point)).length === 0
  ) {
    return isFinished(result.state) ? null : (
      <Empty title="Waiting for the first samples">They appear as a run makes them.</Empty>
    );
  }
  const picker = <Picker label="Guest" param="guest" value={guest} options={guests} />;
  return (
    <>
      {dots && hasReadings(dotted) && (
        <TimeFigure title={dots.title} yLabel={dots.yLabel} series={series} lines={dotted} asDots />
      )}
      <TimeFigure
        title={`Traffic sent by ${guest}`}
        series={series}
        lines={traffic}
        yLabel="Mbit/s"
        tools={picker}
      />
    </>
  );
}
