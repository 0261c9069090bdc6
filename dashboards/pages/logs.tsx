import type { VNode } from 'preact';
import { formatNumber } from '../../analysis/wording/format.ts';
import { isFinished, type Result } from '../../protocol/result/result.ts';
import { experimentUrl, request } from '../client/api.ts';
import { SearchBox } from '../ui/controls.tsx';
import { Listing, Section } from '../ui/layout.tsx';
import { useRoute } from '../ui/route.ts';
import { Await, Empty } from '../ui/states.tsx';
import { useLoaded } from '../ui/use-loaded.ts';

const MOST_LINES = 1000;
const REFRESH_MS = 2000;

export function Logs({ result: { id, state } }: { result: Result }): VNode {
  const search = useRoute().query.get('search') ?? '';
  const load = async (): Promise<string> => (await request(experimentUrl(id, '/logs'))).text();
  const refreshMs = isFinished(state) ? undefined : REFRESH_MS;
  const logs = useLoaded(`${id} ${state}`, load, { refreshMs, keepStale: true });
  const lines =
    logs.value
      ?.split('\n')
      .filter((line) => line !== '' && line.toLowerCase().includes(search.toLowerCase())) ?? [];
  const cut =
    lines.length > MOST_LINES &&
    `The last ${formatNumber(MOST_LINES)} of ${formatNumber(lines.length)} lines. ` +
      'The download has all.';
  return (
    <Section title="Logs" tools={<SearchBox label="Search the logs" param="search" />} note={cut}>
      <Await loaded={logs} what="the logs">
        {(): VNode =>
          lines.length > 0 ? (
            <Listing label="Log lines" text={lines.slice(-MOST_LINES).join('\n')} />
          ) : (
            <Empty title={search ? 'No line matches' : 'Nothing has been logged'} />
          )
        }
      </Await>
    </Section>
  );
}
