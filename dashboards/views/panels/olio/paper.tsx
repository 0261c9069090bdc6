import type { VNode } from 'preact';
import { PAPER_OLIO, PAPER_OLIO_SET_UP } from '../../../../analysis/paper-olio.ts';
import { formatNumber } from '../../../../analysis/wording/format.ts';
import type { Point } from '../../../../protocol/result/result.ts';
import { OFFLOADS } from '../../../../protocol/spec/offload.ts';
import { KeyLabel } from '../../../charts/figure.tsx';
import { offloadOf } from '../../../model/series.ts';
import { Section } from '../../../ui/layout.tsx';
import { type Column, type RowAttributes, Table } from '../../../ui/table.tsx';
import type { PanelProps } from '../../over-time.tsx';
import { Change } from './change.tsx';

function Rate({ opsPerSec, gain }: { opsPerSec?: number; gain?: VNode | false }): VNode {
  return (
    <>
      <span class="rate">{opsPerSec === undefined ? '–' : `${formatNumber(opsPerSec)} ops/s`}</span>{' '}
      {gain}
    </>
  );
}

export function BesideThePaper({ result: { spec, points }, series }: PanelProps): VNode | null {
  const rows = OFFLOADS.flatMap((offload) =>
    series
      .filter(({ point }) => offloadOf(spec, point) === offload)
      .map(({ point, ...look }) => ({ point, look, paper: PAPER_OLIO[offload] })),
  );
  if (rows.length === 0) return null;
  const ours = (point: Point): VNode => {
    const [gain, baseline] = [point.gains.opsPerSec, points[point.baseline ?? -1]];
    // The paper's gains are over vanilla, so a gain over anything else does not compare.
    const compares = baseline && offloadOf(spec, baseline) === 'none';
    return (
      <Rate
        opsPerSec={point.metrics.opsPerSec?.mean}
        gain={compares && gain && <Change gain={gain} />}
      />
    );
  };
  const columns: Column<(typeof rows)[number]>[] = [
    { title: 'Configuration', namesRow: true, cell: ({ look }) => <KeyLabel {...look} /> },
    { title: 'Measured here', cell: ({ point }) => ours(point) },
    {
      title: 'In the paper',
      cell: ({ paper: { opsPerSec, gainPercent } }) => (
        <Rate opsPerSec={opsPerSec} gain={gainPercent && <b class="rate">+{gainPercent} %</b>} />
      ),
    },
  ];
  const wrapping = (): RowAttributes => ({ class: 'wrapping' });
  return (
    <Section
      title="Beside the paper"
      note={`For reference only, Table 1 of the vFlood paper: ${PAPER_OLIO_SET_UP}. That is another set-up, and nothing here is fitted to its gains. Gains are over Vanilla; ours are followed by their 95% intervals.`}
    >
      <Table
        label="the paper's figures and ours"
        columns={columns}
        rows={rows}
        rowAttributes={wrapping}
      />
    </Section>
  );
}
