import type { VNode } from 'preact';
import { formatNumber, plural } from '../../analysis/wording/format.ts';
import type { Series } from '../../analysis/wording/labels.ts';
import { withParams } from '../../protocol/spec/resolve-spec.ts';
import type { RunSpec, Spec } from '../../protocol/spec/spec.ts';
import { mean } from '../../util/statistics.ts';
import { KeyLabel } from '../charts/figure.tsx';
import { readings } from '../model/time-series.ts';
import { Section } from '../ui/layout.tsx';

const MOST_GUESTS = 12;
const MOST_ROWS = 6;

/** The guests that talk, in the order in which a request passes them. */
function tiersOf({ workload }: RunSpec): string[][] {
  if (workload.kind === 'command') return [];
  const tiers =
    workload.kind === 'transfer'
      ? [[workload.from], [workload.to]]
      : [[workload.driver], [workload.web], [workload.database, workload.cache, workload.files]];
  return tiers.map((tier) => [...new Set(tier)]);
}

function placeOf(spec: RunSpec, name: string): string[] {
  const [hostName, host] =
    Object.entries(spec.hosts).find(([, { guests }]) => Object.hasOwn(guests, name)) ?? [];
  if (!host) return [];
  const { rate, delay, loss } = { ...spec.link, ...host.link };
  const { count, load } = host.neighbours;
  const core =
    host.scheduler === 'none'
      ? 'not virtualized'
      : `${host.scheduler}, load ${host.guests[name]?.load}, ${count > 0 ? `${plural(count, 'neighbour')} at ${load}` : 'no neighbour'}`;
  return [`on ${hostName}: ${core}`, `link ${rate}, delay ${delay}, loss ${loss}`];
}

function GuestCard({
  name,
  spec,
  series,
}: {
  name: string;
  spec: RunSpec;
  series: Series[];
}): VNode {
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
          <thead>
            <tr>
              <th>Mbit/s</th>
              <th class="number">Sent</th>
              <th class="number">Received</th>
            </tr>
          </thead>
          <tbody>
            {series.slice(0, MOST_ROWS).map(({ point, ...look }) => (
              <tr key={look.label}>
                <th scope="row">
                  <KeyLabel {...look} />
                </th>
                {['txMbps', 'rxMbps'].map((key) => (
                  <td key={key} class="number">
                    {formatNumber(mean(readings(point, key, name).map(({ value }) => value)))}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </div>
  );
}

export function Topology({ spec: swept, series }: { spec: Spec; series: Series[] }): VNode | null {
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
