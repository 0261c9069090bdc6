import type { VNode } from 'preact';
import { formatElapsed } from '../../analysis/wording/format.ts';
import { pointLabel } from '../../analysis/wording/labels.ts';
import { isLeftOut } from '../../analysis/wording/metrics.ts';
import type { Point, Run } from '../../protocol/result/result.ts';
import { KeyLabel } from '../charts/figure.tsx';
import { lookOf } from '../model/series.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, pageOffset } from '../ui/controls.tsx';
import { Section } from '../ui/layout.tsx';
import { hrefHere } from '../ui/route.ts';
import type { ViewProps } from '../ui/source.ts';
import { type Column, numeric, type RowAttributes, Table } from '../ui/table.tsx';
import { RunDetail } from './run-detail.tsx';

type Row = { point: Point; run: Run };

const PAGE_SIZE = 12;

export function Runs({ result, query }: ViewProps): VNode {
  const rows = result.points.flatMap((point) => point.runs.map((run) => ({ point, run })));
  const asked = rows.findIndex(({ run }) => run.id === query.get('run'));
  // A link to a run opens the page that holds it.
  const offset =
    query.has('page') || asked < 0 ? pageOffset(query, PAGE_SIZE) : asked - (asked % PAGE_SIZE);
  const chosen = rows[asked] ?? rows[offset];
  const link = ({ point, run }: Row): VNode => (
    <a href={hrefHere({ run: run.id })}>
      <KeyLabel {...lookOf(result.spec, point)} label={pointLabel(result.spec, point)} />
    </a>
  );
  const columns: Column<Row>[] = [
    { title: 'Configuration', namesRow: true, cell: link },
    numeric('Repetition', ({ point, run }) => point.runs.indexOf(run) + 1),
    { title: 'State', cell: ({ run }) => <Badge status={run.state} /> },
    {
      title: 'Fidelity',
      cell: ({ run }) => run.fidelity && <Badge status={run.fidelity.verdict} />,
    },
    {
      title: 'In comparisons',
      cell: ({ run }) =>
        isLeftOut(run) ? <b>left out</b> : run.state === 'completed' && 'counted',
    },
    numeric('Attempts', ({ run }) => run.attempts),
    numeric('Took', ({ run }) => formatElapsed(run)),
  ];
  const marked = ({ run }: Row): RowAttributes => ({ 'aria-current': run === chosen?.run });
  return (
    <>
      <Section title="Runs">
        <Table
          label="runs"
          columns={columns}
          rows={rows.slice(offset, offset + PAGE_SIZE)}
          rowAttributes={marked}
        />
        <Pager offset={offset} size={PAGE_SIZE} total={rows.length} />
      </Section>
      {chosen && <RunDetail result={result} {...chosen} />}
    </>
  );
}
