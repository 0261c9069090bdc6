import type { VNode } from 'preact';
import { LIMITS } from '../../../../protocol/limits.ts';
import { duration } from '../../../../protocol/spec/fields.ts';
import { withParams } from '../../../../protocol/spec/resolve-spec.ts';
import { toMs } from '../../../../protocol/spec/units.ts';
import type { OlioWorkload } from '../../../../protocol/spec/workloads/olio.ts';
import type { Timeline } from '../../../charts/timeline.ts';
import { Picker } from '../../../ui/controls.tsx';
import { linesOf, type PanelProps, TimeFigure } from '../../over-time.tsx';

const PERCENTILES = ['p50', 'p90', 'p99'];

/** NaN for a time that was not stored, or not in a form that today's units read. */
function storedSec(time: unknown): number {
  const { data } = duration('0s', LIMITS.runDuration).safeParse(time);
  return data === undefined ? Number.NaN : toMs(data) / 1000;
}

/** The ramps can be shaded only if all the lines have the same ones. */
function olioPhases(workloads: Partial<OlioWorkload>[]): Pick<Timeline, 'endSec' | 'shades'> {
  const plans = workloads.map(({ rampUp, steady, rampDown }) =>
    [rampUp, steady, rampDown].map(storedSec),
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
  const smoothSec = 1 + 2 * Math.max(2, Math.round((phases.endSec ?? 0) / 60));
  const common = { ...phases, series, height: 200 };
  const percentile = PERCENTILES.find((each) => each === query.get('percentile')) ?? 'p50';
  const failures = linesOf(series, 'failedOps');
  return (
    <>
      <TimeFigure
        {...common}
        title="Operations per second"
        lines={linesOf(series, 'opsPerSec')}
        yLabel="ops/s"
        smoothSec={smoothSec}
        height={300}
        note={`Means over ${smoothSec} s and over repetitions, with each second faint behind. The shaded ramps count in no figure.`}
      />
      <div class="columns">
        <TimeFigure
          {...common}
          title={`Response time, ${percentile}`}
          lines={linesOf(series, `response${percentile.toUpperCase()}Ms`)}
          yLabel={`${percentile} of each second (ms)`}
          smoothSec={smoothSec}
          tools={
            <Picker
              label="Percentile"
              param="percentile"
              value={percentile}
              options={PERCENTILES}
            />
          }
        />
        <TimeFigure
          {...common}
          title="Failed operations"
          lines={failures}
          yLabel="Failures per second"
        />
      </div>
    </>
  );
}
