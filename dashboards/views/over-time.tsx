import type { VNode } from 'preact';
import type { Series } from '../../analysis/wording/labels.ts';
import { isFinished } from '../../protocol/result/result.ts';
import { withParams } from '../../protocol/spec/resolve-spec.ts';
import { toMs } from '../../protocol/spec/units.ts';
import type { OlioWorkload } from '../../protocol/spec/workloads/olio.ts';
import { Figure } from '../charts/figure.tsx';
import { drawTimeline, type Line, type Timeline } from '../charts/timeline.ts';
import { incidentsOf, readings } from '../model/time-series.ts';
import { Picker, plainOptions } from '../ui/controls.tsx';
import type { ViewProps } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';

type OverTimeProps = ViewProps & { series: Series[] };

const PERCENTILES = ['p50', 'p90', 'p99'];
const MOST_LINES = 12;

function linesOf(series: Series[], key: string, guest?: string): Line[] {
  return series.map(({ point, ...look }) => ({ ...look, readings: readings(point, key, guest) }));
}

function hasReadings(lines: Line[]): boolean {
  return lines.some((line) => line.readings.length > 0);
}

/** The ramps can be shaded only if all the lines have the same ones. */
function olioPhases(workloads: OlioWorkload[]): Pick<Timeline, 'endSec' | 'shades'> {
  const plans = workloads.map(({ rampUp, steady, rampDown }) =>
    [rampUp, steady, rampDown].map((time) => toMs(time) / 1000),
  );
  const [upSec = 0, steadySec = 0, downSec = 0] = plans[0] ?? [];
  if (new Set(plans.map(String)).size !== 1) return {};
  const endSec = upSec + steadySec + downSec;
  const shades = [
    { label: 'ramp-up', fromSec: 0, toSec: upSec },
    { label: 'ramp-down', fromSec: endSec - downSec, toSec: endSec },
  ];
  return { endSec, shades };
}

function OlioOverTime({ result, query, series }: OverTimeProps): VNode {
  const workloads = series.map(({ point }) => withParams(result.spec, point.params).workload);
  const phases = olioPhases(workloads.filter((workload) => workload.kind === 'olio'));
  const incidents = incidentsOf(series.map(({ point }) => point));
  const smoothSec = 1 + 2 * Math.max(2, Math.round((phases.endSec ?? 0) / 60));
  const common = { ...phases, incidents };
  const percentile = PERCENTILES.find((each) => each === query.get('percentile')) ?? 'p50';
  const responses = linesOf(series, `response${percentile.toUpperCase()}Ms`);
  return (
    <>
      <Figure
        title="Operations per second"
        legend={series}
        incidents={incidents}
        draw={drawTimeline({
          ...common,
          lines: linesOf(series, 'opsPerSec'),
          yLabel: 'ops/s',
          smoothSec,
          height: 300,
        })}
        note={`Means over ${smoothSec} s and over repetitions, with each second faint behind. The shaded ramps count in no figure.`}
      />
      <div class="columns">
        <Figure
          title={`Response time, ${percentile}`}
          legend={series}
          incidents={incidents}
          tools={
            <Picker
              label="Percentile"
              param="percentile"
              value={percentile}
              options={plainOptions(PERCENTILES)}
            />
          }
          draw={drawTimeline({
            ...common,
            lines: responses,
            yLabel: `${percentile} of each second (ms)`,
            smoothSec,
            height: 200,
          })}
        />
        <Figure
          title="Failed operations"
          legend={series}
          incidents={incidents}
          draw={drawTimeline({
            ...common,
            lines: linesOf(series, 'failedOps'),
            yLabel: 'Failures per second',
            height: 200,
          })}
        />
      </div>
    </>
  );
}

function TrafficOverTime({ result, query, series }: OverTimeProps): VNode | null {
  const incidents = incidentsOf(series.map(({ point }) => point));
  const guests = Object.values(result.spec.hosts).flatMap((host) => Object.keys(host.guests));
  const guest = guests.find((name) => name === query.get('guest')) ?? guests[0];
  const transfers = linesOf(series, 'completionMs');
  const traffic = linesOf(series, 'txMbps', guest);
  if (!hasReadings(transfers) && !hasReadings(traffic) && incidents.length === 0) {
    return isFinished(result.state) ? null : (
      <Empty title="Waiting for the first samples">They appear as a run makes them.</Empty>
    );
  }
  return (
    <div class="columns">
      {hasReadings(transfers) && (
        <Figure
          title="Each transfer as it finished"
          legend={series}
          incidents={incidents}
          draw={drawTimeline({
            lines: transfers,
            incidents,
            yLabel: 'Completion time (ms)',
            asDots: true,
          })}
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

export function OverTime({ series, ...props }: OverTimeProps): VNode {
  const View = props.result.spec.workload.kind === 'olio' ? OlioOverTime : TrafficOverTime;
  return <View {...props} series={series.slice(0, MOST_LINES)} />;
}
