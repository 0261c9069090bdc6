import type { VNode } from 'preact';
import { isFinished } from '../../protocol/result/result.ts';
import { Figure } from '../charts/figure.tsx';
import { drawTimeline, type Line } from '../charts/timeline.ts';
import type { Series } from '../model/series.ts';
import { incidentsOf, readings } from '../model/time-series.ts';
import { Picker, plainOptions } from '../ui/controls.tsx';
import type { ViewProps } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';

export type PanelProps = ViewProps & { series: Series[] };

/** A sampled value to draw beside the traffic, one dot for each sample. */
interface Dots {
  key: string;
  title: string;
  yLabel: string;
}

export function linesOf(series: Series[], key: string, guest?: string): Line[] {
  return series.map(({ point, ...look }) => ({ ...look, readings: readings(point, key, guest) }));
}

function hasReadings(lines: Line[]): boolean {
  return lines.some((line) => line.readings.length > 0);
}

export function TrafficOverTime({
  result,
  query,
  series,
  dots,
}: PanelProps & { dots?: Dots }): VNode | null {
  const incidents = incidentsOf(series.map(({ point }) => point));
  const guests = Object.values(result.spec.hosts).flatMap((host) => Object.keys(host.guests));
  const guest = guests.find((name) => name === query.get('guest')) ?? guests[0];
  const dotted = dots ? linesOf(series, dots.key) : [];
  const traffic = linesOf(series, 'txMbps', guest);
  if (!hasReadings(dotted) && !hasReadings(traffic) && incidents.length === 0) {
    return isFinished(result.state) ? null : (
      <Empty title="Waiting for the first samples">They appear as a run makes them.</Empty>
    );
  }
  return (
    <div class="columns">
      {dots && hasReadings(dotted) && (
        <Figure
          title={dots.title}
          legend={series}
          incidents={incidents}
          draw={drawTimeline({ lines: dotted, incidents, yLabel: dots.yLabel, asDots: true })}
        />
      )}
      <Figure
        title={`Traffic sent by ${guest}`}
        legend={series}
        incidents={incidents}
        tools={<Picker label="Guest" param="guest" value={guest} options={plainOptions(guests)} />}
        draw={drawTimeline({ lines: traffic, incidents, yLabel: 'Mbit/s' })}
      />
    </div>
  );
}
