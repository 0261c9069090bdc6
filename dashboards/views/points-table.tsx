import type { VNode } from 'preact';
import { formatNumber } from '../../analysis/wording/format.ts';
import { fieldLabel, scopeFields, valueLabel } from '../../analysis/wording/labels.ts';
import { axisLabel, isLeftOut } from '../../analysis/wording/metrics.ts';
import type { Point, Summary } from '../../protocol/result/result.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { KeyLabel } from '../charts/figure.tsx';
import { lookOf } from '../model/series.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, pageOffset } from '../ui/controls.tsx';
import { Section } from '../ui/layout.tsx';
import type { ViewProps } from '../ui/source.ts';
import { type Column, numeric, Table } from '../ui/table.tsx';
import { intervalText, PointCost, PointGain, whyNoValue } from './headline.tsx';

const PAGE_SIZE = 50;

function fidelityOf({ runs, fidelity }: Point): VNode {
  const leftOut = runs.filter(isLeftOut).length;
  return (
    <>
      {runs.some((run) => run.fidelity) && <Badge status={fidelity.verdict} />}
      {leftOut > 0 && <small class="muted"> {`${leftOut} of ${runs.length} left out`}</small>}
    </>
  );
}

export function PointsTable({
  result: { spec, points },
  query,
  metric,
}: ViewProps & { metric: Metric }): VNode {
  const offset = pageOffset(query, PAGE_SIZE);
  const centre = points.map((point) => point.metrics[metric.name]?.centre).find(Boolean);
  const figures = Object.entries<(summary: Summary) => string>({
    n: ({ n }) => formatNumber(n),
    Median: ({ median }) => formatNumber(median),
    Mean: ({ mean }) => formatNumber(mean),
    [`95% interval of the ${centre}`]: intervalText,
    p90: ({ p90 }) => formatNumber(p90),
    p99: ({ p99 }) => formatNumber(p99),
  });
  // Where a point has no figures, one cell across their columns says why.
  const across = { colSpan: figures.length, class: 'number muted' };
  const cost: Column<Point> = {
    title: 'Cost against unshared',
    cell: (point) => <PointCost point={point} metric={metric.name} />,
  };
  const columns: Column<Point>[] = [
    {
      title: 'Configuration',
      namesRow: true,
      cell: (point) => <KeyLabel {...lookOf(spec, point)} />,
    },
    ...scopeFields(spec).map(
      (field): Column<Point> => ({
        title: fieldLabel(field),
        cell: ({ params }) => valueLabel(field, params[field]),
      }),
    ),
    ...figures.map(
      ([title, text], at): Column<Point> => ({
        ...numeric(title, (point) => {
          const summary = point.metrics[metric.name];
          return summary ? text(summary) : whyNoValue(point);
        }),
        attributes: ({ metrics }) => (metrics[metric.name] ? {} : at === 0 ? across : null),
      }),
    ),
    {
      title: 'Gain, with its 95% interval',
      cell: (point) => <PointGain point={point} metric={metric.name} />,
    },
    ...(points.some(({ costs }) => costs) ? [cost] : []),
    {
      title: 'Fidelity',
      cell: fidelityOf,
      attributes: ({ fidelity }) => ({ title: fidelity.reasons.join('\n') }),
    },
  ];
  return (
    <Section title={`${axisLabel(metric)} at every point`}>
      <Table label="points" columns={columns} rows={points.slice(offset, offset + PAGE_SIZE)} />
      <Pager offset={offset} size={PAGE_SIZE} total={points.length} />
    </Section>
  );
}
