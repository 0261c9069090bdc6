import type { VNode } from 'preact';
import { withParams } from '../../../../protocol/spec/resolve-spec.ts';
import { toMs } from '../../../../protocol/spec/units.ts';
import type { OlioWorkload } from '../../../../protocol/spec/workloads/olio.ts';
import { Figure } from '../../../charts/figure.tsx';
import type { Timeline } from '../../../charts/timeline.ts';
import { drawTimeline } from '../../../charts/timeline.ts';
import { incidentsOf } from '../../../model/time-series.ts';
import { Picker, plainOptions } from '../../../ui/controls.tsx';
import type { PanelProps } from '../../over-time.tsx';
import { linesOf } from '../../over-time.tsx';

const PERCENTILES = ['p50', 'p90', 'p99'];

/** The ramps can be shaded only if all the lines have the same ones. */
function olioPhases(workloads: Partial<OlioWorkload>[]): Pick<Timeline, 'endSec' | 'shades'> {
  const plans = workloads.map(({ rampUp, steady, rampDown }) =>
    [rampUp, steady, rampDown].map((time) => (time ? toMs(time) / 1000 : Number.NaN)),
  );
  const [upSec = 0, steadySec = 0, downSec = 0] = plans[0] ?? [];
  const endSec = upSec + steadySec + downSec;
  if (new Set(plans.map(String)).size !== 1 || Number.isNaN(endSec)) return {};
  const shades = [
    { label: 'ramp-up', fromSec: 0, toSec: upSec },
    { label: 'ramp-down', fromSec: endSec - downSec, toSec: endSec },
  ];
  return { endSec, shades };
}

export function OlioOverTime({ result, query, series }: PanelProps): VNode {
  const workloads = series.map(({ point }) => withParams(result.spec, point.params).workload);
  const phases = olioPhases(workloads as Partial<OlioWorkload>[]);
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
