import type { VNode } from 'preact';
import type { Finding } from '../../protocol/result/finding.ts';
import { Badge } from '../ui/badges.tsx';
import { Section, Table } from '../ui/layout.tsx';
import { href } from '../ui/route.ts';

const COLUMNS = [
  'Experiment',
  'Claim',
  'The paper',
  'Scheduler',
  'Measured here',
  'Verdict',
  'Fidelity',
];

/** The first page of a reproduction's report. */
export function Findings({ findings }: { findings: Finding[] }): VNode {
  const count = (wanted: Finding['agreement']): number =>
    findings.filter(({ agreement }) => agreement === wanted).length;
  const head = (
    <tr>
      {COLUMNS.map((title) => (
        <th key={title}>{title}</th>
      ))}
    </tr>
  );
  return (
    <>
      <h1>The vFlood paper, reproduced</h1>
      <Section
        title={`Of ${findings.length} comparisons, ${count('agrees')} agree, ${count('differs')} differ and ${count('unclear')} are unclear`}
        note="Brackets hold 95% intervals. A figure agrees when its interval comes within a tenth of the paper's, and is unclear when that interval also allows no gain at all. Each experiment links to its charts and runs."
      >
        <Table label="claims" head={head}>
          {findings.map(
            ({ source, claim, paper, scheduler, measured, agreement, fidelity, experimentId }) => (
              <tr key={experimentId + claim} class="wrapping">
                <th scope="row">
                  <a href={href(['experiments', experimentId])}>{source}</a>
                </th>
                <td>{claim}</td>
                <td>{paper}</td>
                <td>{scheduler}</td>
                <td>{measured}</td>
                <td>
                  <Badge status={agreement} />
                </td>
                <td>
                  <Badge status={fidelity} />
                </td>
              </tr>
            ),
          )}
        </Table>
      </Section>
    </>
  );
}
