import type { VNode } from 'preact';
import { formatElapsed } from '../../analysis/wording/format.ts';
import { pointLabel } from '../../analysis/wording/labels.ts';
import { isLeftOut } from '../../analysis/wording/metrics.ts';
import { KeyLabel } from '../charts/figure.tsx';
import { lookOf } from '../model/series.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, pageOffset } from '../ui/controls.tsx';
import { Section, Table } from '../ui/layout.tsx';
import { hrefHere } from '../ui/route.ts';
import type { ViewProps } from '../ui/source.ts';
import { RunDetail } from './run-detail.tsx';

const PAGE_SIZE = 12;

export function Runs({ result, query }: ViewProps): VNode {
  const rows = result.points.flatMap((point) => point.runs.map((run) => ({ point, run })));
  const asked = rows.findIndex(({ run }) => run.id === query.get('run'));
  // A link to a run opens the page that holds it.
  const offset =
    query.has('page') || asked < 0 ? pageOffset(query, PAGE_SIZE) : asked - (asked % PAGE_SIZE);
  const chosen = rows[asked] ?? rows[offset];
  const head = (
    <tr>
      <th>Configuration</th>
      <th class="number">Repetition</th>
      <th>State</th>
      <th>Fidelity</th>
      <th>In comparisons</th>
      <th class="number">Attempts</th>
      <th class="number">Took</th>
    </tr>
  );
  return (
    <>
      <Section title="Runs">
        <Table label="runs" head={head}>
          {rows.slice(offset, offset + PAGE_SIZE).map(({ point, run }) => (
            <tr key={run.id} aria-current={run === chosen?.run}>
              <th scope="row">
                <a href={hrefHere({ run: run.id })}>
                  <KeyLabel
                    {...lookOf(result.spec, point)}
                    label={pointLabel(result.spec, point)}
                  />
                </a>
              </th>
              <td class="number">{point.runs.indexOf(run) + 1}</td>
              <td>
                <Badge status={run.state} />
              </td>
              <td>{run.fidelity && <Badge status={run.fidelity.verdict} />}</td>
              <td>{isLeftOut(run) ? <b>left out</b> : run.state === 'completed' && 'counted'}</td>
              <td class="number">{run.attempts}</td>
              <td class="number">{formatElapsed(run)}</td>
            </tr>
          ))}
        </Table>
        <Pager offset={offset} size={PAGE_SIZE} total={rows.length} />
      </Section>
      {chosen && <RunDetail result={result} {...chosen} />}
    </>
  );
}
