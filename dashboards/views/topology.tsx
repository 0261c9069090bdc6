import type { VNode } from 'preact';
import { formatNumber, plural } from '../../analysis/wording/format.ts';
import type { StoredRunSpec, StoredSpec } from '../../protocol/result/stored-spec.ts';
import { isVirtualized } from '../../protocol/spec/host.ts';
import { pathBetween } from '../../protocol/spec/host-pairs.ts';
import { withParams } from '../../protocol/spec/resolve-spec.ts';
import { lineFor, WORKLOADS } from '../../protocol/spec/workloads/table.ts';
import { mean } from '../../util/statistics.ts';
import { KeyLabel } from '../charts/figure.tsx';
import type { Series } from '../model/series.ts';
import { readings } from '../model/time-series.ts';
import { Section } from '../ui/layout.tsx';
import { type Column, HeadAndBody, numeric } from '../ui/table.tsx';

const MOST_GUESTS = 12;
const MOST_ROWS = 6;

function tiersOf({ workload }: StoredRunSpec): string[][] {
  const tiers = lineFor(WORKLOADS, workload)?.tiers?.(workload) ?? [];
  return tiers.map((tier) => [...new Set(tier)].filter((name) => name !== undefined));
}

/** A setting that was not stored shows as a dash. */
function placeOf(spec: StoredRunSpec, name: string): string[] {
  const [hostName, host] =
    Object.entries(spec.hosts).find(([, { guests }]) => Object.hasOwn(guests, name)) ?? [];
  if (!host) return [];
  const { rate = '–', delay = '–', loss = '–' } = { ...spec.link, ...host.link };
  const { count = 0, load = '–' } = host.neighbours ?? {};
  const neighbours = count > 0 ? `${plural(count, 'neighbour')} at ${load}` : 'no neighbour';
  const { like, scheduler = '–' } = host;
  const model = like ? `like ${like} (${scheduler})` : scheduler;
  const core = `${model}, load ${host.guests[name]?.load ?? '–'}, ${neighbours}`;
  return [
    `on ${hostName}: ${isVirtualized(host) ? core : 'not virtualized'}`,
    `link ${rate}, delay ${delay}, loss ${loss}`,
    ...pathsFrom(spec, hostName ?? '').slice(0, MOST_ROWS),
  ];
}

function pathsFrom({ hosts, paths = [] }: StoredRunSpec, from: string): string[] {
  return Object.keys(hosts).flatMap((to) => {
    const { delay, loss } = pathBetween(paths, from, to);
    const added = [delay && `delay ${delay}`, loss && `loss ${loss}`].filter(Boolean);
    return added.length > 0 ? `to ${to} also ${added.join(', ')}` : [];
  });
}

function GuestCard({
  name,
  spec,
  series,
}: {
  name: string;
  spec: StoredRunSpec;
  series: Series[];
}): VNode {
  const meanOf = (key: string, { point }: Series): string =>
    formatNumber(mean(readings(point, key, name).map(({ value }) => value)));
  const columns: Column<Series>[] = [
    { title: 'Mbit/s', namesRow: true, cell: (row) => <KeyLabel {...row} /> },
    numeric('Sent', (row) => meanOf('txMbps', row)),
    numeric('Received', (row) => meanOf('rxMbps', row)),
  ];
  return (
    <div class="guest">
      <div class="card">
        <h3>{name}</h3>
        {placeOf(spec, name).map((line) => (
          <p key={line} class="muted">
            {line}
          </p>
        ))}
        <table aria-label={`Traffic of ${name}`}>
          <HeadAndBody columns={columns} rows={series.slice(0, MOST_ROWS)} />
        </table>
      </div>
    </div>
  );
}

export function Topology({
  spec: swept,
  series,
}: {
  spec: StoredSpec;
  series: Series[];
}): VNode | null {
  const [first] = series;
  if (!first) return null;
  const spec = withParams(swept, first.point.params);
  const tiers = tiersOf(spec);
  const others = Object.values(spec.hosts)
    .flatMap((host) => Object.keys(host.guests))
    .filter((name) => !tiers.flat().includes(name));
  const cards = (names: string[]): VNode[] =>
    names
      .slice(0, MOST_GUESTS)
      .map((name) => <GuestCard key={name} name={name} spec={spec} series={series} />);
  const unshown =
    others.length > MOST_GUESTS
      ? ` ${plural(others.length - MOST_GUESTS, 'more guest')} not shown.`
      : '';
  return (
    <Section
      title="Topology and traffic"
      note={`Mean traffic since the workload began. Settings are those of ${first.label}.${unshown}`}
    >
      {tiers.length > 0 && (
        <div class="tiers">
          {tiers.map((tier) => (
            <div key={tier.join()} class="tier">
              {cards(tier)}
            </div>
          ))}
        </div>
      )}
      {others.length > 0 && <div class="guests">{cards(others)}</div>}
    </Section>
  );
}
