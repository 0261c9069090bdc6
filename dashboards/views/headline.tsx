import type { VNode } from 'preact';
import { formatInterval, formatNumber } from '../../analysis/wording/format.ts';
import { centreOf, isWhollyInvalid } from '../../analysis/wording/metrics.ts';
import type { Point, Summary } from '../../protocol/result/result.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { KeyLabel } from '../charts/figure.tsx';
import type { Series } from '../model/series.ts';
import { GainText } from '../ui/badges.tsx';
import { Picker } from '../ui/controls.tsx';

/** With more series than this, the charts and the table are easier to read than tiles. */
const MOST_TILES = 6;

/** One value, or one block of values, has nothing to resample. */
export function hasInterval(summary: Summary): boolean {
  return (summary.resampled?.count ?? summary.n) > 1;
}

export function intervalText(summary: Summary): string {
  return hasInterval(summary) ? formatInterval(summary.ci95) : 'none';
}

export function whyNoValue({ runs }: Point): string {
  if (runs.some(({ state }) => state === 'running')) return 'running';
  if (runs.some(({ state }) => state === 'queued')) return 'waiting its turn';

  return runs.find(({ state }) => state !== 'completed')?.state ?? 'not measured';
}

export function PointGain({ point, metric }: { point: Point; metric: string }): VNode {
  if (isWhollyInvalid(point)) return <span class="muted">in no comparison</span>;
  const gain = point.gains[metric];
  return gain ? (
    <GainText gain={gain} />
  ) : (
    <span class="muted">{point.baseline === null ? 'baseline' : '–'}</span>
  );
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
            <KeyLabel {...look} />
            <p class="figure">
              {formatNumber(summary && centreOf(summary))} <small>{summary && metric.unit}</small>
            </p>
            <p class="muted">
              {summary
                ? `${summary.centre}, 95% interval ${intervalText(summary)}`
                : whyNoValue(point)}
            </p>
            <p>{summary && <PointGain point={point} metric={metric.name} />}</p>
          </li>
        );
      })}
    </ul>
  );
}
