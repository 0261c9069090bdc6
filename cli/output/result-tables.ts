import { formatInterval, formatNumber, formatRatio } from '../../analysis/wording/format.ts';
import {
  fieldLabel,
  pointLabel,
  scopeFields,
  seriesField,
  valueLabel,
} from '../../analysis/wording/labels.ts';
import { axisLabel, centreOf } from '../../analysis/wording/metrics.ts';
import type { Point, Result, Summary } from '../../protocol/result/result.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { type Column, table } from './table.ts';
import { oneLine, styled } from './terminal.ts';

const VERDICT_STYLES = { good: 'green', degraded: 'yellow', invalid: 'red' } as const;
/** More would not fit side by side. */
const MAX_OPERATION_COLUMNS = 6;

/** Each baseline, followed by the points that are compared with it. */
function inComparisonOrder(points: Point[]): Point[] {
  const baselineOf = (point: Point): number => point.baseline ?? points.indexOf(point);
  return points.toSorted((first, second) => baselineOf(first) - baselineOf(second));
}

function paramColumns({ spec }: Result): Column<Point>[] {
  const fields = [...scopeFields(spec), seriesField(spec)].filter((field) => field !== undefined);
  return fields.map((field) => ({
    title: oneLine(fieldLabel(field)),
    cell: ({ params }: Point): string => oneLine(valueLabel(field, params[field])),
  }));
}

function describeGain({ gains, baseline }: Point, metric: string, isBaseline: boolean): string {
  const gain = gains[metric];
  if (!gain) return baseline !== null ? '–' : isBaseline ? 'baseline' : '';
  const ratio = `${formatRatio(gain.ratio)}×`;
  const interval = `(${formatInterval(gain.ci95, formatRatio)})`;
  if (!gain.distinguishable) return `${ratio} ${interval} unclear`;
  return gain.ratio >= 1
    ? `${styled('green', ratio)} ${interval}`
    : `${styled('red', ratio)} ${interval} worse`;
}

function describeVerdict({ fidelity: { verdict }, runs }: Point): string {
  const hasRun = runs.some(({ state }) => state === 'completed' || state === 'failed');
  return hasRun ? styled(VERDICT_STYLES[verdict], oneLine(verdict)) : '–';
}

export function metricTable(result: Result, metric: Metric): string {
  const points = inComparisonOrder(result.points);
  const ofSummary = (title: string, text: (summary: Summary) => string): Column<Point> => ({
    title,
    isNumeric: true,
    cell: ({ metrics: { [metric.name]: summary } }: Point): string =>
      summary ? oneLine(text(summary)) : '–',
  });
  const centre =
    points.map(({ metrics }) => metrics[metric.name]?.centre).find(Boolean) === 'mean'
      ? 'mean'
      : 'median';
  const better = points
    .flatMap(({ runs }) => runs.map((run) => run.observations[metric.name]?.better))
    .find(Boolean);
  const columns: Column<Point>[] = [
    ...paramColumns(result),
    ofSummary(centre, (summary) => formatNumber(centreOf(summary))),
    ofSummary('95% interval', ({ ci95, resampled }) =>
      resampled?.count === 1 ? '–' : formatInterval(ci95),
    ),
    // A mean is taken over blocks of time, whose percentiles describe no single operation.
    ...(centre === 'median'
      ? [ofSummary('p90', ({ p90 }) => formatNumber(p90)), ofSummary('n', ({ n }) => String(n))]
      : []),
    { title: 'gain', cell: (point): string => describeGain(point, metric.name, points.length > 1) },
    { title: 'verdict', cell: describeVerdict },
  ];
  const heading =
    styled('bold', oneLine(axisLabel(metric))) + (better ? oneLine(`, ${better} is better`) : '');
  return `${heading}\n${table(columns, points)}`;
}

/** A workload's operations down the side, and the points across. */
export function operationTables(result: Result): string[] {
  const points = inComparisonOrder(result.points).filter(({ operations }) => operations);
  const operations = new Set(
    points.flatMap((point) => point.operations ?? []).map((row) => row.operation),
  );
  const columns = points.map(
    (point): Column<string> => ({
      title: oneLine(pointLabel(result.spec, point)),
      isNumeric: true,
      cell(operation: string): string {
        const {
          count = 0,
          failed = 0,
          medianMs,
        } = point.operations?.find((row) => row.operation === operation) ?? {};
        const failures = failed > 0 ? styled('red', ` ${formatNumber(failed)} failed`) : '';
        return `${formatNumber(count > 0 ? medianMs : undefined)} (${formatNumber(count)})${failures}`;
      },
    }),
  );
  const heading = `${styled('bold', 'By operation')}: median response time in ms (and how many completed)`;
  const names: Column<string> = { title: 'operation', cell: String };
  return Array.from({ length: Math.ceil(columns.length / MAX_OPERATION_COLUMNS) }, (_, page) => {
    const shown = columns.slice(page * MAX_OPERATION_COLUMNS, (page + 1) * MAX_OPERATION_COLUMNS);
    return `${heading}\n${table([names, ...shown], [...operations])}`;
  });
}
