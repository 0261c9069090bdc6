import { demandText, figureText, placeText } from '../../analysis/wording/expectations.ts';
import { formatInterval, formatNumber, formatRatio } from '../../analysis/wording/format.ts';
import {
  fieldLabel,
  pointLabel,
  scopeFields,
  seriesField,
  seriesParam,
  valueLabel,
} from '../../analysis/wording/labels.ts';
import { axisLabel, centreOf } from '../../analysis/wording/metrics.ts';
import {
  hasInterval,
  outcomeOf,
  outcomeText,
  WORSE_OR_BETTER,
} from '../../analysis/wording/outcome.ts';
import type { Expectation, Gain, Point, Result, Summary } from '../../protocol/result/result.ts';
import { isUnshared, unsharedOf } from '../../protocol/spec/comparisons.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { type Column, table } from './table.ts';
import { oneLine, styled } from './terminal.ts';

const VERDICT_STYLES = { good: 'green', degraded: 'yellow', invalid: 'red' } as const;
/** More would not fit side by side. */
const MAX_OPERATION_COLUMNS = 6;

/** Each baseline, after its unshared point and before the points that are compared with it. */
function inComparisonOrder({ spec, points }: Result): Point[] {
  const ranks = new Map(points.map((point, index) => [point, point.baseline ?? index]));
  for (const [index, point] of points.entries()) {
    if (point.baseline !== null) continue;
    const unshared = points[unsharedOf(spec.sweep, points, index) ?? -1];
    if (unshared) ranks.set(unshared, index - 0.5);
  }
  return points.toSorted((first, second) => (ranks.get(first) ?? 0) - (ranks.get(second) ?? 0));
}

function paramColumns({ spec, points }: Result): Column<Point>[] {
  const series = seriesField(spec) ?? (points.some(isUnshared) ? 'offload' : undefined);
  const scope = scopeFields(spec).map((field) => ({
    title: oneLine(fieldLabel(field)),
    cell: ({ params }: Point): string => oneLine(valueLabel(field, params[field])),
  }));
  if (series === undefined) return scope;
  const cell = (point: Point): string => oneLine(valueLabel(...seriesParam(spec, point)));
  return [...scope, { title: oneLine(fieldLabel(series)), cell }];
}

function describeRatio(gain: Gain, isCost: boolean): string {
  const outcome = outcomeOf(gain);
  const ratio = `${formatRatio(gain.ratio)}×`;
  const style = (outcome === 'better') !== isCost ? 'green' : 'red';
  return [
    gain.distinguishable ? styled(style, ratio) : ratio,
    hasInterval(gain) && `(${formatInterval(gain.ci95, formatRatio)})`,
    // What the column's title says goes without saying.
    outcome !== 'better' && outcomeText(gain, isCost ? WORSE_OR_BETTER : undefined),
  ]
    .filter(Boolean)
    .join(' ');
}

function describeGain(point: Point, metric: string, hasBaselines: boolean): string {
  const gain = point.gains[metric];
  if (gain) return describeRatio(gain, false);
  return point.baseline !== null ? '–' : hasBaselines && !isUnshared(point) ? 'baseline' : '';
}

function describeCost({ costs }: Point, metric: string): string {
  const cost = costs?.[metric];
  return cost ? describeRatio(cost, true) : costs ? '–' : '';
}

function describeVerdict({ fidelity: { verdict }, runs }: Point): string {
  const hasRun = runs.some(({ state }) => state === 'completed' || state === 'failed');
  return hasRun ? styled(VERDICT_STYLES[verdict], oneLine(verdict)) : '–';
}

export function metricTable(result: Result, metric: Metric): string {
  const points = inComparisonOrder(result);
  const hasBaselines = points.some(({ baseline }) => baseline !== null);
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
    ofSummary('95% interval', (summary) =>
      hasInterval(summary) ? formatInterval(summary.ci95) : '–',
    ),
    // A mean is taken over blocks of time, whose percentiles describe no single operation.
    ...(centre === 'median'
      ? [ofSummary('p90', ({ p90 }) => formatNumber(p90)), ofSummary('n', ({ n }) => String(n))]
      : []),
    { title: 'gain', cell: (point): string => describeGain(point, metric.name, hasBaselines) },
    { title: 'cost', cell: (point): string => describeCost(point, metric.name) },
    { title: 'verdict', cell: describeVerdict },
  ];
  const heading =
    styled('bold', oneLine(axisLabel(metric))) + (better ? oneLine(`, ${better} is better`) : '');
  return `${heading}\n${table(columns, points)}`;
}

/** A workload's operations down the side, and the points across. */
export function operationTables(result: Result): string[] {
  const points = inComparisonOrder(result).filter(({ operations }) => operations);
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

/** Empty where the summary has said it all. */
export function expectationTable(result: Result): string {
  const { expectations = [] } = result;
  if (expectations.length < 2) return '';
  const columns: Column<Expectation>[] = [
    { title: 'with', cell: (each): string => oneLine(placeText(result, each)) },
    { title: 'expected', cell: (each): string => oneLine(demandText(each)) },
    { title: 'was', isNumeric: true, cell: (each): string => oneLine(figureText(result, each)) },
    {
      title: 'outcome',
      cell: ({ held }): string => (held ? styled('green', 'held') : styled('red', 'failed')),
    },
  ];
  return `${styled('bold', 'Expectations')}\n${table(columns, expectations)}`;
}
