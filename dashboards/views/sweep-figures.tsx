import type { VNode } from 'preact';
import {
  fieldLabel,
  paramLabel,
  scopeFields,
  seriesField,
  valueLabel,
} from '../../analysis/wording/labels.ts';
import {
  axisLabel,
  centreOf,
  isWhollyInvalid,
  sortedValues,
} from '../../analysis/wording/metrics.ts';
import { hasInterval } from '../../analysis/wording/outcome.ts';
import type { Gain, Point, Result, Summary } from '../../protocol/result/result.ts';
import { isUnshared } from '../../protocol/spec/comparisons.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { type Distribution, drawCdf } from '../charts/distribution.ts';
import { Figure } from '../charts/figure.tsx';
import { drawIntervals, type EstimateSeries, type Whisker } from '../charts/intervals.ts';
import { lookAt, type Scope, seriesIn, sweptValues } from '../model/series.ts';
import { Picker } from '../ui/controls.tsx';
import type { ViewProps } from '../ui/source.ts';

type Measured = Omit<Whisker, 'category'>;
type Measure = (point: Point) => Measured | undefined;

const MOST_CURVES = 12;

/** A line for each series along `axis`, or one through them all if `axis` tells them apart. */
function estimatesAlong(
  result: Result,
  scope: Scope,
  axis: string,
  measure: Measure,
): EstimateSeries[] {
  const { [axis]: _free, ...held } = scope;
  const isOneLine = axis === seriesField(result.spec) && !axis.endsWith('offload');
  const lines = new Map<string, EstimateSeries>();
  for (const { point, ...own } of seriesIn(result, held)) {
    const estimate = measure(point);
    if (!estimate) continue;
    const look = isOneLine && !isUnshared(point) ? lookAt(1, result.spec.name) : own;
    const line = lines.get(look.label) ?? { ...look, estimates: [] };
    line.estimates.push({ ...estimate, category: valueLabel(axis, point.params[axis]) });
    lines.set(look.label, line);
  }
  return [...lines.values()];
}

function shownInterval(figure: Summary | Gain): Measured['ci95'] {
  return hasInterval(figure) ? figure.ci95 : undefined;
}

export function valueAt(point: Point, metric: Metric): Measured | undefined {
  const summary = isWhollyInvalid(point) ? undefined : point.metrics[metric.name];
  return summary && { value: centreOf(summary), ci95: shownInterval(summary) };
}

function gainAt({ gains }: Point, metric: Metric): Measured | undefined {
  const gain = gains[metric.name];
  return gain && { value: gain.ratio, ci95: shownInterval(gain), unclear: !gain.distinguishable };
}

type CdfProps = { curves: Distribution[]; metric: Metric; note?: string };

export function CdfFigure({ curves, metric, note }: CdfProps): VNode | null {
  const drawn = curves.filter(({ sorted }) => sorted.length > 1).slice(0, MOST_CURVES);
  if (drawn.length === 0) return null;
  const cut = curves.length > MOST_CURVES ? ` The first ${MOST_CURVES} points are drawn.` : '';
  return (
    <Figure
      title={`${metric.label}: distribution`}
      legend={drawn}
      draw={drawCdf(drawn, metric)}
      note={`The CDF of every measured value. ${note ?? ''}${cut}`}
    />
  );
}

function heldText(result: Result, scope: Scope, except?: string): string {
  const params = seriesIn(result, scope)[0]?.point.params;
  const held = Object.keys(scope).filter((field) => field !== except);
  return held.length > 0
    ? `At ${held.map((field) => paramLabel(field, params?.[field])).join(', ')}.`
    : '';
}

export function SweepFigures({
  result,
  query,
  scope,
  metric,
}: ViewProps & { scope: Scope; metric: Metric }): VNode {
  const { spec } = result;
  const fields = scopeFields(spec);
  const axis =
    fields.find((field) => field === query.get('axis')) ?? fields[0] ?? seriesField(spec);
  const curves = seriesIn(result, scope).map(({ point, ...look }) => ({
    ...look,
    sorted: sortedValues(point, metric.name),
  }));
  const cdf = <CdfFigure curves={curves} metric={metric} note={heldText(result, scope)} />;
  if (axis === undefined) return cdf;

  const categories = sweptValues(spec, axis).map(({ label }) => label);
  const along = { categories, xLabel: fieldLabel(axis) };
  const gains = estimatesAlong(result, scope, axis, (point) => gainAt(point, metric));
  const values = estimatesAlong(result, scope, axis, (point) => valueAt(point, metric));
  const gainLabel = `Gain in ${metric.label.toLowerCase()}`;
  const axes = fields.map((field) => ({ value: field, label: fieldLabel(field) }));
  return (
    <div class="columns">
      {gains.length > 0 && (
        <Figure
          title={`Gain against ${along.xLabel}`}
          legend={gains}
          draw={drawIntervals({
            ...along,
            series: gains,
            yLabel: gainLabel,
            baselineLabel: 'baseline',
          })}
          tools={<Picker label="Against" param="axis" value={axis} options={axes} />}
          note={`Above 1× is better. Bars are 95% intervals; a hollow mark has none, or one that holds 1×. ${heldText(result, scope, axis)}`}
        />
      )}
      {values.length > 0 && (fields.length > 0 || !axis.endsWith('offload')) && (
        <Figure
          title={`${metric.label} against ${along.xLabel}`}
          legend={values}
          draw={drawIntervals({ ...along, series: values, yLabel: axisLabel(metric) })}
          note={`Bars are 95% intervals. ${heldText(result, scope, axis)}`}
        />
      )}
      {cdf}
    </div>
  );
}
