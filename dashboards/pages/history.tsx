import type { VNode } from 'preact';
import { formatElapsed, formatMoment } from '../../analysis/wording/format.ts';
import type { ExperimentSummary } from '../../protocol/result/result.ts';
import { listExperiments } from '../client/api.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, Picker, pageOffset } from '../ui/controls.tsx';
import { Section, Table } from '../ui/layout.tsx';
import { href, useRoute } from '../ui/route.ts';
import { SearchBox } from '../ui/search-box.tsx';
import { Await, Empty } from '../ui/states.tsx';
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

function Row({ experiment, link }: { experiment: ExperimentSummary; link: string }): VNode {
  const { name, state, error, workload, progress, createdAt } = experiment;
  return (
    <tr>
      <th scope="row" class="prose">
        <a href={link}>{name}</a>
      </th>
      <td title={error}>
        <Badge status={state} />
      </td>
      <td>{workload}</td>
      <td>{formatMoment(createdAt)}</td>
      <td class="number">{progress.runsTotal}</td>
      <td class="number">{formatElapsed(experiment)}</td>
    </tr>
  );
}

export function History({ title = 'History', linkTo }: HistoryProps): VNode {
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
  const head = (
    <tr>
      <th>Name</th>
      <th>State</th>
      <th>Workload</th>
      <th>Submitted</th>
      <th class="number">Runs</th>
      <th class="number">Took</th>
    </tr>
  );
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
              <Table label="experiments" head={head}>
                {experiments.map((each) => (
                  <Row
                    key={each.id}
                    experiment={each}
                    link={linkTo?.(each.id) ?? href(['experiments', each.id])}
                  />
                ))}
              </Table>
              <Pager offset={filter.offset} size={PAGE_SIZE} total={total} />
            </>
          )
        }
      </Await>
    </Section>
  );
}
