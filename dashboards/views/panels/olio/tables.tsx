import type { VNode } from 'preact';
import { formatNumber } from '../../../../analysis/wording/format.ts';
import { shownRuns } from '../../../../analysis/wording/metrics.ts';
import type { Point } from '../../../../protocol/result/result.ts';
import {
  OLIO_OPERATIONS,
  type OlioOperation,
  type OlioReport,
} from '../../../../protocol/spec/workloads/olio.ts';
import { KeyLabel } from '../../../charts/figure.tsx';
import type { Series } from '../../../model/series.ts';
import { Badge } from '../../../ui/badges.tsx';
import { Section } from '../../../ui/layout.tsx';
import { type Column, numeric, type RowAttributes, Table } from '../../../ui/table.tsx';
import { PointGain } from '../../headline.tsx';

const DOINGS: Record<OlioOperation, string> = {
  HomePage: 'Opens the list of coming events',
  Login: 'Logs in with a new browser',
  TagSearch: 'Searches events by a tag',
  EventDetail: 'Opens an event and its comments',
  PersonDetail: "Opens a person's page",
  AddPerson: 'Signs up, and uploads a picture',
  AddEvent: 'Posts an event with a picture and a PDF',
};

function reportsOf(point: Point): OlioReport[] {
  return shownRuns(point).flatMap((run) => run.olio ?? []);
}

function Operations({ series }: { series: Series[] }): VNode {
  const rows = OLIO_OPERATIONS.flatMap((operation) =>
    series.map(({ point, ...look }, index) => {
      const counts = point.operations?.find((each) => each.operation === operation);
      return {
        operation,
        point,
        look,
        isFirst: index === 0,
        counts,
        times: counts?.count ? counts : undefined,
      };
    }),
  );
  type Row = (typeof rows)[number];
  const gain = (metric: string, { point, operation }: Row): VNode => (
    <PointGain point={point} metric={`${operation}.${metric}`} />
  );
  const columns: Column<Row>[] = [
    {
      title: 'Operation',
      namesRow: true,
      cell: ({ operation }) => (
        <>
          {operation}
          <p class="note doing">{DOINGS[operation]}</p>
        </>
      ),
      attributes: ({ isFirst }) => (isFirst ? { rowSpan: series.length } : null),
    },
    { title: 'Configuration', cell: ({ look }) => <KeyLabel {...look} /> },
    numeric('Done', ({ counts }) => formatNumber(counts?.count)),
    numeric('Failed', ({ counts }) => formatNumber(counts?.failed)),
    numeric('Mean', ({ times }) => formatNumber(times?.meanMs)),
    numeric('Median', ({ times }) => formatNumber(times?.medianMs)),
    numeric('p90', ({ times }) => formatNumber(times?.p90Ms)),
    numeric('p99', ({ times }) => formatNumber(times?.p99Ms)),
    { title: 'Gain in response time', cell: (row) => gain('responseMs', row) },
    { title: 'Gain in ops/s', cell: (row) => gain('opsPerSec', row) },
  ];
  const joined = ({ isFirst }: Row): RowAttributes => (isFirst ? {} : { class: 'joined' });
  return (
    <Section
      title="Each operation"
      note="Steady state only; times in ms. Each gain is followed by its 95% interval."
    >
      <Table label="operations" columns={columns} rows={rows} rowAttributes={joined} />
    </Section>
  );
}

function outcomeOf(check?: OlioReport['audit'][number]): VNode {
  return (
    <>
      {check && <Badge status={check.passed ? 'passed' : 'failed'} />} {check?.measured}
    </>
  );
}

function Audit({ series }: { series: Series[] }): VNode {
  const audits = series.map(({ point }) => reportsOf(point).flatMap((report) => report.audit));
  const targets = new Map(audits.flat().map(({ rule, target }) => [rule, target]));
  // For each rule and configuration, the check that failed if any did.
  const rows = [...targets].map(([rule, target]) => {
    const ofRule = audits.map((audit) => audit.filter((check) => check.rule === rule));
    return {
      rule,
      target,
      checks: ofRule.map((checks) => checks.find(({ passed }) => !passed) ?? checks[0]),
    };
  });
  type Row = (typeof rows)[number];
  const columns: Column<Row>[] = [
    { title: 'Rule', namesRow: true, cell: ({ rule }) => rule },
    { title: 'Target', cell: ({ target }) => target },
    ...series.map((look, at) => ({
      title: <KeyLabel {...look} />,
      cell: ({ checks }: Row): VNode => outcomeOf(checks[at]),
    })),
  ];
  return (
    <Section
      title="Audit"
      note="Olio's own rules for a publishable score, which have no part in the verdict. Short runs and waiting VMs break many. A rule counts as failed if any repetition failed it."
    >
      <details class="more card">
        <summary>
          Rules passed, of {rows.length}:{' '}
          {series.map((look, column) => (
            <KeyLabel
              key={look.label}
              {...look}
              label={`${look.label} ${rows.filter(({ checks }) => checks[column]?.passed).length}`}
            />
          ))}
        </summary>
        <Table label="audit rules" columns={columns} rows={rows} />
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
  const columns: Column<(typeof rows)[number]>[] = [
    { title: 'Configuration', cell: ({ look }) => <KeyLabel {...look} /> },
    numeric('Count', ({ count }) => formatNumber(count)),
    { title: 'Reason', class: 'prose', cell: ({ reason }) => reason },
  ];
  return (
    <Section title="Why operations failed" note="The ramps are included.">
      <Table label="failures" columns={columns} rows={rows} />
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
