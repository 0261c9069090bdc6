import type { VNode } from 'preact';
import { formatInterval, formatNumber } from '../../analysis/wording/format.ts';
import { centreOf, isWhollyInvalid } from '../../analysis/wording/metrics.ts';
import { hasInterval } from '../../analysis/wording/outcome.ts';
import type { Point, Summary } from '../../protocol/result/result.ts';
import { isUnshared } from '../../protocol/spec/comparisons.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { KeyLabel } from '../charts/figure.tsx';
import type { Series } from '../model/series.ts';
import { GainText } from '../ui/badges.tsx';
import { Picker } from '../ui/controls.tsx';

/** With more series than this, the charts and the table are easier to read than tiles. */
const MOST_TILES = 6;

export function intervalText(summary: Summary): string {
  return hasInterval(summary) ? formatInterval(summary.ci95) : 'none';
}

function basisText(summary: Summary): string {
  if (hasInterval(summary)) return `${summary.centre}, 95% interval ${intervalText(summary)}`;
  return `${summary.centre} of one run, so no interval`;
}

export function whyNoValue({ runs }: Point): string {
  if (runs.some(({ state }) => state === 'running')) return 'running';
  if (runs.some(({ state }) => state === 'queued')) return 'waiting its turn';

  return runs.find(({ state }) => state !== 'completed')?.state ?? 'not measured';
}

export function PointGain({ point, metric }: { point: Point; metric: string }): VNode {
  if (isWhollyInvalid(point)) return <span class="muted">in no comparison</span>;
  if (isUnshared(point)) return <span class="muted">no stalls</span>;
  const gain = point.gains[metric];
  return gain ? (
    <GainText gain={gain} />
  ) : (
    <span class="muted">{point.baseline === null ? 'baseline' : '–'}</span>
  );
}

export function PointCost({ point, metric }: { point: Point; metric: string }): VNode {
  const cost = point.costs?.[metric];
  return cost ? <GainText gain={cost} isCost /> : <span class="muted">–</span>;
}

export function MetricPicker({ metrics, chosen }: { metrics: Metric[]; chosen?: Metric }): VNode {
  const options = metrics.map(({ name, label }) => ({ value: name, label }));
  return <Picker label="Metric" param="metric" value={chosen?.name} options={options} />;
}

export function Headline({ series, metric }: { series: Series[]; metric: Metric }): VNode | null {
  if (series.length > MOST_TILES) return null;
  return (
    <ul class="tiles" aria-label={metric.label}>
      {series.map(({ point, ...look }) => {
        const summary = point.metrics[metric.name];
        return (
          <li key={look.label}>
            <div>
              <KeyLabel {...look} />
              <p class="figure">
                {formatNumber(summary && centreOf(summary))} <small>{summary && metric.unit}</small>
              </p>
            </div>
            <div>
              <p class="muted">{summary ? basisText(summary) : whyNoValue(point)}</p>
              <p>{summary && <PointGain point={point} metric={metric.name} />}</p>
              {summary && point.costs && (
                <p class="cost">
                  <span class="muted">Cost against unshared:</span>{' '}
                  <PointCost point={point} metric={metric.name} />
                </p>
              )}
            </div>
          </li>
        );
      })}
    </ul>
  );
}
