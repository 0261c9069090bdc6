import type { VNode } from 'preact';
import { distinctModels } from '../../analysis/models-used.ts';
import type { Finding } from '../../protocol/result/finding.ts';
import type { Result } from '../../protocol/result/result.ts';
import { Badge } from '../ui/badges.tsx';
import { Section } from '../ui/layout.tsx';
import { experimentHref } from '../ui/route.ts';
import { type Column, type RowAttributes, Table } from '../ui/table.tsx';
import { ModelsNotice } from './models.tsx';

const COLUMNS: Column<Finding>[] = [
  {
    title: 'Experiment',
    namesRow: true,
    cell: (row) => <a href={experimentHref(row.experimentId)}>{row.source}</a>,
  },
  { title: 'Claim', cell: ({ claim }) => claim },
  { title: 'The paper', cell: ({ paper }) => paper },
  { title: 'Model', cell: ({ model }) => model },
  { title: 'Measured here', cell: ({ measured }) => measured },
  { title: 'Verdict', cell: ({ agreement }) => <Badge status={agreement} /> },
  { title: 'Fidelity', cell: ({ fidelity }) => <Badge status={fidelity} /> },
];

/** The first page of a reproduction's report. */
export function Findings({ findings, results }: { findings: Finding[]; results: Result[] }): VNode {
  const count = (wanted: Finding['agreement']): number =>
    findings.filter(({ agreement }) => agreement === wanted).length;
  const wrapping = (): RowAttributes => ({ class: 'wrapping' });
  return (
    <>
      <h1>The vFlood paper, reproduced</h1>
      <ModelsNotice models={distinctModels(results.flatMap(({ models = [] }) => models))} />
      <Section
        title={`Of ${findings.length} comparisons, ${count('agrees')} agree, ${count('differs')} differ and ${count('unclear')} are unclear`}
        note="Brackets hold 95% intervals. A figure agrees when its interval comes within a tenth of the paper's, and is unclear when that interval also allows no gain at all or reaches far beyond it. Each experiment links to its charts and runs."
      >
        <Table label="claims" columns={COLUMNS} rows={findings} rowAttributes={wrapping} />
      </Section>
    </>
  );
}
