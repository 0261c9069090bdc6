import type { VNode } from 'preact';
import { formatElapsed, formatMoment } from '../../analysis/wording/format.ts';
import { shownState, verdictBeside } from '../../analysis/wording/labels.ts';
import type { ExperimentSummary } from '../../protocol/result/result.ts';
import { listExperiments } from '../client/api.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, Picker, pageOffset, SearchBox } from '../ui/controls.tsx';
import { Section } from '../ui/layout.tsx';
import { experimentHref, useRoute } from '../ui/route.ts';
import { Await, Empty } from '../ui/states.tsx';
import { type Column, numeric, Table } from '../ui/table.tsx';
import { useLoaded } from '../ui/use-loaded.ts';

const PAGE_SIZE = 20;
const REFRESH_MS = 3000;
const STATE_FILTERS = [
  { value: '', label: 'All' },
  { value: 'completed', label: 'Completed' },
  { value: 'failed', label: 'Failed' },
  { value: 'cancelled', label: 'Cancelled' },
];

interface HistoryProps {
  title?: string;
  /** Where an experiment's name leads, if not to its own page. */
  linkTo?(id: string): string;
}

export function History({ title = 'History', linkTo = experimentHref }: HistoryProps): VNode {
  const { query } = useRoute();
  const search = query.get('search') ?? '';
  const state = STATE_FILTERS.find(({ value }) => value === query.get('state'))?.value ?? '';
  const filter = { search, state, limit: PAGE_SIZE, offset: pageOffset(query, PAGE_SIZE) };
  const page = useLoaded(JSON.stringify(filter), () => listExperiments(filter), {
    refreshMs: REFRESH_MS,
    keepStale: true,
  });
  const tools = (
    <>
      <Picker label="State" param="state" value={state} options={STATE_FILTERS} clears={['page']} />
      <SearchBox label="Search experiments" param="search" />
    </>
  );
  const columns: Column<ExperimentSummary>[] = [
    {
      title: 'Name',
      namesRow: true,
      class: 'prose',
      cell: ({ id, name }) => <a href={linkTo(id)}>{name}</a>,
    },
    {
      title: 'State',
      cell: (row) => <Badge status={shownState(row)} />,
      attributes: ({ error }) => ({ title: error }),
    },
    {
      title: 'Fidelity',
      cell(row): VNode | undefined {
        const verdict = verdictBeside(row);
        return verdict && <Badge status={verdict} />;
      },
    },
    { title: 'Workload', cell: ({ workload }) => workload },
    { title: 'Submitted', cell: ({ createdAt }) => formatMoment(createdAt) },
    numeric('Runs', ({ progress }) => progress.runsTotal),
    numeric('Took', formatElapsed),
  ];
  return (
    <Section title={title} tools={tools}>
      <Await loaded={page} what="the history">
        {({ experiments, total }): VNode =>
          total === 0 ? (
            <Empty title={search || state ? 'No experiment matches' : 'No experiments yet'}>
              {search || state
                ? 'Try fewer letters, or all states.'
                : 'Each one that you run is kept here.'}
            </Empty>
          ) : (
            <>
              <Table
                label="experiments"
                columns={columns}
                rows={experiments}
                keyOf={({ id }): string => id}
              />
              <Pager offset={filter.offset} size={PAGE_SIZE} total={total} />
            </>
          )
        }
      </Await>
    </Section>
  );
}
