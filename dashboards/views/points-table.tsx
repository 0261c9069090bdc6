import type { VNode } from 'preact';
import { formatNumber } from '../../analysis/wording/format.ts';
import { fieldLabel, scopeFields, valueLabel } from '../../analysis/wording/labels.ts';
import { axisLabel, isLeftOut } from '../../analysis/wording/metrics.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { KeyLabel } from '../charts/figure.tsx';
import { lookOf } from '../model/series.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, pageOffset } from '../ui/controls.tsx';
import { Section, Table } from '../ui/layout.tsx';
import type { ViewProps } from '../ui/source.ts';
import { intervalText, PointGain, whyNoValue } from './headline.tsx';

const PAGE_SIZE = 50;

export function PointsTable({
  result: { spec, points },
  query,
  metric,
}: ViewProps & { metric: Metric }): VNode {
  const fields = scopeFields(spec);
  const offset = pageOffset(query, PAGE_SIZE);
  const centre = points.map((point) => point.metrics[metric.name]?.centre).find(Boolean);
  const head = (
    <tr>
      <th>Configuration</th>
      {fields.map((field) => (
        <th key={field}>{fieldLabel(field)}</th>
      ))}
      {['n', 'Median', 'Mean', `95% interval of the ${centre}`, 'p90', 'p99'].map((name) => (
        <th key={name} class="number">
          {name}
        </th>
      ))}
      <th>Gain, with its 95% interval</th>
      <th>Fidelity</th>
    </tr>
  );
  return (
    <Section title={`${axisLabel(metric)} at every point`}>
      <Table label="points" head={head}>
        {points.slice(offset, offset + PAGE_SIZE).map((point) => {
          const summary = point.metrics[metric.name];
          const leftOut = point.runs.filter(isLeftOut).length;
          const cells = summary && [
            ...[summary.n, summary.median, summary.mean].map(formatNumber),
            intervalText(summary),
            ...[summary.p90, summary.p99].map(formatNumber),
          ];
          return (
            <tr key={point.runs[0]?.id}>
              <th scope="row">
                <KeyLabel {...lookOf(spec, point)} />
              </th>
              {fields.map((field) => (
                <td key={field}>{valueLabel(field, point.params[field])}</td>
              ))}
              {cells?.map((cell, column) => (
                <td key={column} class="number">
                  {cell}
                </td>
              )) ?? (
                <td colSpan={6} class="number muted">
                  {whyNoValue(point)}
                </td>
              )}
              <td>
                <PointGain point={point} metric={metric.name} />
              </td>
              <td title={point.fidelity.reasons.join('\n')}>
                {point.runs.some((run) => run.fidelity) && (
                  <Badge status={point.fidelity.verdict} />
                )}
                {leftOut > 0 && (
                  <small class="muted"> {`${leftOut} of ${point.runs.length} left out`}</small>
                )}
              </td>
            </tr>
          );
        })}
      </Table>
      <Pager offset={offset} size={PAGE_SIZE} total={points.length} />
    </Section>
  );
}
