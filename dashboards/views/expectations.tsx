import type { VNode } from 'preact';
import { demandText, figureText, placeText } from '../../analysis/wording/expectations.ts';
import type { Expectation, Result } from '../../protocol/result/result.ts';
import { Badge } from '../ui/badges.tsx';
import { Section } from '../ui/layout.tsx';
import { type Column, numeric, Table } from '../ui/table.tsx';

export function Expectations({ result }: { result: Result }): VNode | null {
  if (!result.expectations?.length) return null;
  const place: Column<Expectation> = { title: 'With', cell: (each) => placeText(result, each) };
  const columns: Column<Expectation>[] = [
    { title: 'Expected', namesRow: true, cell: demandText },
    ...(result.points.length > 1 ? [place] : []),
    numeric('Was', (each) => figureText(result, each)),
    { title: 'Outcome', cell: ({ held }) => <Badge status={held ? 'held' : 'unmet'} /> },
  ];
  return (
    <Section title="Expectations">
      <Table label="expectations" columns={columns} rows={result.expectations} />
    </Section>
  );
}
