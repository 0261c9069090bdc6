import { Fragment, type VNode } from 'preact';
import { formatNumber } from '../../../../analysis/wording/format.ts';
import { shownRuns } from '../../../../analysis/wording/metrics.ts';
import type { Point } from '../../../../protocol/result/result.ts';
import { OLIO_OPERATIONS, type OlioReport } from '../../../../protocol/spec/workloads/olio.ts';
import { KeyLabel } from '../../../charts/figure.tsx';
import type { Series } from '../../../model/series.ts';
import { Badge } from '../../../ui/badges.tsx';
import { Section, Table } from '../../../ui/layout.tsx';
import { PointGain } from '../../headline.tsx';

function reportsOf(point: Point): OlioReport[] {
  return shownRuns(point).flatMap((run) => run.olio ?? []);
}

function Operations({ series }: { series: Series[] }): VNode {
  const head = (
    <tr>
      <th>Operation</th>
      <th>Configuration</th>
      {['Done', 'Failed', 'Mean', 'Median', 'p90', 'p99'].map((name) => (
        <th key={name} class="number">
          {name}
        </th>
      ))}
      <th>Gain in response time</th>
      <th>Gain in ops/s</th>
    </tr>
  );
  return (
    <Section
      title="Each operation"
      note="Steady state only; times in ms. Each gain is followed by its 95% interval."
    >
      <Table label="operations" head={head}>
        {OLIO_OPERATIONS.map((operation) => (
          <Fragment key={operation}>
            {series.map(({ point, ...look }, index) => {
              const row = point.operations?.find((each) => each.operation === operation);
              const times = row?.count ? row : undefined;
              const cells = [
                row?.count,
                row?.failed,
                times?.meanMs,
                times?.medianMs,
                times?.p90Ms,
                times?.p99Ms,
              ];
              return (
                <tr key={look.label} class={index > 0 ? 'joined' : undefined}>
                  {index === 0 && (
                    <th scope="row" rowSpan={series.length}>
                      {operation}
                    </th>
                  )}
                  <td>
                    <KeyLabel {...look} />
                  </td>
                  {cells.map((cell, column) => (
                    <td key={column} class="number">
                      {formatNumber(cell)}
                    </td>
                  ))}
                  {['responseMs', 'opsPerSec'].map((metric) => (
                    <td key={metric}>
                      <PointGain point={point} metric={`${operation}.${metric}`} />
                    </td>
                  ))}
                </tr>
              );
            })}
          </Fragment>
        ))}
      </Table>
    </Section>
  );
}

function Audit({ series }: { series: Series[] }): VNode {
  const audits = series.map(({ point }) => reportsOf(point).flatMap((report) => report.audit));
  const targets = new Map(audits.flat().map(({ rule, target }) => [rule, target]));
  const head = (
    <tr>
      <th>Rule</th>
      <th>Target</th>
      {series.map(({ point: _point, ...look }) => (
        <th key={look.label}>
          <KeyLabel {...look} />
        </th>
      ))}
    </tr>
  );
  // For each rule and configuration, the check that failed if any did.
  const rows = [...targets].map(([rule, target]) => {
    const ofRule = audits.map((audit) => audit.filter((check) => check.rule === rule));
    return {
      rule,
      target,
      checks: ofRule.map((checks) => checks.find(({ passed }) => !passed) ?? checks[0]),
    };
  });
  return (
    <Section
      title="Audit"
      note="The driver's checks of each run. A rule counts as failed if any repetition failed it."
    >
      <details class="more card">
        <summary>
          Rules passed, of {rows.length}:{' '}
          {series.map(({ point: _point, ...look }, column) => (
            <KeyLabel
              key={look.label}
              {...look}
              label={`${look.label} ${rows.filter(({ checks }) => checks[column]?.passed).length}`}
            />
          ))}
        </summary>
        <Table label="audit rules" head={head}>
          {rows.map(({ rule, target, checks }) => (
            <tr key={rule}>
              <th scope="row">{rule}</th>
              <td>{target}</td>
              {checks.map((check, column) => (
                <td key={column}>
                  {check && <Badge status={check.passed ? 'passed' : 'failed'} />} {check?.measured}
                </td>
              ))}
            </tr>
          ))}
        </Table>
      </details>
    </Section>
  );
}

function Failures({ series }: { series: Series[] }): VNode | null {
  const rows = series.flatMap(({ point, ...look }) => {
    const counts = new Map<string, number>();
    for (const { reason, count } of reportsOf(point).flatMap((report) => report.failures)) {
      counts.set(reason, (counts.get(reason) ?? 0) + count);
    }
    return [...counts].map(([reason, count]) => ({ look, reason, count }));
  });
  if (rows.length === 0) return null;
  const head = (
    <tr>
      <th>Configuration</th>
      <th class="number">Count</th>
      <th>Reason</th>
    </tr>
  );
  return (
    <Section title="Why operations failed" note="The ramps are included.">
      <Table label="failures" head={head}>
        {rows.map(({ look, reason, count }) => (
          <tr key={look.label + reason}>
            <td>
              <KeyLabel {...look} />
            </td>
            <td class="number">{formatNumber(count)}</td>
            <td class="prose">{reason}</td>
          </tr>
        ))}
      </Table>
    </Section>
  );
}

export function OlioTables({ series }: { series: Series[] }): VNode | null {
  const reported = series.filter(({ point }) => reportsOf(point).length > 0);
  if (reported.length === 0) return null;
  return (
    <>
      <Operations series={reported} />
      <Failures series={reported} />
      <Audit series={reported} />
    </>
  );
}
