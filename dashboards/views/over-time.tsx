import type { VNode } from 'preact';
import { isFinished } from '../../protocol/result/result.ts';
import { Figure } from '../charts/figure.tsx';
import { drawTimeline, type Line, type Timeline } from '../charts/timeline.ts';
import type { Series } from '../model/series.ts';
import { incidentsOf, readings } from '../model/time-series.ts';
import { Picker } from '../ui/controls.tsx';
import type { ViewProps } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';

export type PanelProps = ViewProps & { series: Series[] };

/** A sampled value to draw beside the traffic, one dot for each sample. */
type Dots = { key: string; title: string; yLabel: string };

export function linesOf(series: Series[], key: string, guest?: string): Line[] {
  return series.map(({ point, ...look }) => ({ ...look, readings: readings(point, key, guest) }));
}

function hasReadings(lines: Line[]): boolean {
  return lines.some((line) => line.readings.length > 0);
}

interface TimeFigureProps extends Omit<Timeline, 'incidents'> {
  title: string;
  series: Series[];
  note?: string;
  tools?: VNode;
}

/** A timeline of some series, with their legend and their incidents. */
export function TimeFigure({ title, series, note, tools, ...timeline }: TimeFigureProps): VNode {
  const incidents = incidentsOf(series.map(({ point }) => point));
  const draw = drawTimeline({ ...timeline, incidents });
  return (
    <Figure
      title={title}
      legend={series}
      incidents={incidents}
      note={note}
      tools={tools}
      draw={draw}
    />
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
    <div class="columns">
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
    </div>
  );
}
