import type { VNode } from 'preact';
import { formatNumber } from '../../../../analysis/wording/format.ts';
import type { Point } from '../../../../protocol/result/result.ts';
import { withParams } from '../../../../protocol/spec/resolve-spec.ts';
import { KeyLabel } from '../../../charts/figure.tsx';
import { WAITS, type Wait } from '../../../model/olio/waits.ts';
import type { Series } from '../../../model/series.ts';
import { Section } from '../../../ui/layout.tsx';
import { type Column, Table } from '../../../ui/table.tsx';
import { MOST_LINES, type PanelProps } from '../../over-time.tsx';
import { Change } from './change.tsx';
import { Hosts } from './hosts.tsx';
import { TimeBreakdown } from './time-breakdown.tsx';

function Measured({ point, metric }: { point: Point; metric: string }): VNode {
  const gain = point.gains[metric];
  return (
    <>
      <p>{formatNumber(point.metrics[metric]?.mean)} ms</p>
      {gain && <Change gain={gain} isTime />}
    </>
  );
}

function EachWait({ series }: { series: Series[] }): VNode {
  const columns: Column<Wait>[] = [
    { title: 'Wait', namesRow: true, cell: ({ label }) => label },
    ...series.map(({ point, ...look }) => ({
      title: <KeyLabel {...look} />,
      cell: ({ metric }: Wait): VNode => <Measured point={point} metric={metric} />,
    })),
  ];
  return (
    <details class="more card each-wait">
      <summary>Each wait's change against the baseline</summary>
      <Table label="waits" columns={columns} rows={WAITS} />
      <p class="note">
        With 95% intervals. A wait that no offload reaches can still move, since a faster site is
        also a busier one.
      </p>
    </details>
  );
}

/** What the offloads can do about each wait, and then what they did. */
export function OlioWaits({ result, series: all }: PanelProps): VNode | null {
  const series = all
    .filter(({ point }) => WAITS.some(({ metric }) => point.metrics[metric]))
    .slice(0, MOST_LINES);
  const [first] = series;
  if (!first) return null;
  return (
    <>
      <Section
        title="Where an operation waits"
        note={`Times are those of the mean operation under ${first.label}. Which exchanges are large follows from Olio's design; the next chart has what each offload really saved.`}
      >
        <div class="explanations">
          <p>
            A <b>large</b> transfer takes several rounds of TCP, and each waits for the VM's turn on
            its core. vFlood can save rounds when a VM sends, and vSnoop when a VM receives.
          </p>
          <p>
            A <b>small</b> request and its reply take one round, which no offload can save: the
            program that answers must wait for its VM's turn all the same.
          </p>
        </div>
        <Hosts spec={withParams(result.spec, first.point.params)} point={first.point} />
      </Section>
      <TimeBreakdown series={series} />
      <EachWait series={series} />
    </>
  );
}
