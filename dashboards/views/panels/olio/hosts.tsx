import { Fragment, type VNode } from 'preact';
import { formatNumber } from '../../../../analysis/wording/format.ts';
import type { Point } from '../../../../protocol/result/result.ts';
import type { StoredRunSpec } from '../../../../protocol/result/stored-spec.ts';
import { OLIO_TIERS } from '../../../../protocol/spec/workloads/olio.ts';
import { sum } from '../../../../util/statistics.ts';
import { KeyLabel } from '../../../charts/figure.tsx';
import {
  placeOf,
  type Remedies,
  remediesFor,
  type Tier,
  WAITS,
  type Wait,
} from '../../../model/olio/waits.ts';
import { offloadLook } from '../../../model/series.ts';

const TIERS: Record<Tier, { title: string; runs: string }> = {
  driver: { title: 'Driver', runs: 'The users, and a geocoding service' },
  web: { title: 'Web', runs: 'Apache and the application' },
  database: { title: 'Database', runs: 'MariaDB' },
  cache: { title: 'Cache', runs: 'memcached' },
  files: { title: 'Files', runs: 'An NFS server' },
};

const REACHES: Record<Remedies['reach'], string> = {
  all: 'Large: an offload can shorten it',
  some: 'Mostly small, with a few large',
  none: 'No offload can shorten it',
};

type HostsProps = { spec: StoredRunSpec; point: Point };

function Host({ spec, tier }: { spec: StoredRunSpec; tier: Tier }): VNode {
  const { guest, isShared } = placeOf(spec, tier);
  const isWithOthers = OLIO_TIERS.some(
    (other) => other !== tier && placeOf(spec, other).guest === guest,
  );
  return (
    <div class={`machine ${tier} ${isShared ? 'shared' : ''}`}>
      <h3>{TIERS[tier].title}</h3>
      <p>{TIERS[tier].runs}</p>
      <p class="muted">
        {(isWithOthers || guest !== tier) && `in guest ${guest}, `}
        {isShared ? 'a VM that waits for its core' : 'never waits for a core'}
      </p>
    </div>
  );
}

/** Which of a wait's exchanges each offload can speed up, and which neither can. */
function Helpers({ helped, small, isLoopback }: Remedies): VNode {
  if (isLoopback) return <p class="helpers">never leaves its guest</p>;
  return (
    <p class="helpers">
      {helped.map(({ what, by }) => (
        <span key={what}>
          {by.map((offload) => (
            <KeyLabel key={offload} {...offloadLook(offload)} />
          ))}
          for {what}
        </span>
      ))}
      {small && (
        <span>
          <b>No help</b> for {small}
        </span>
      )}
    </p>
  );
}

function WaitBar({ spec, point, wait }: HostsProps & { wait: Wait }): VNode {
  const msOf = ({ metric }: Wait): number => point.metrics[metric]?.mean ?? 0;
  const [ownMs, allMs] = [msOf(wait), WAITS.map(msOf)];
  const calls = point.metrics[wait.callsMetric ?? '']?.mean;
  const remedies = remediesFor(spec, wait);
  return (
    <li>
      <p class="wait-head">
        <b>{wait.label}</b>
        {calls !== undefined && <span class="muted">{calls.toFixed(1)} calls</span>}
        <span class="wait-time">{formatNumber(ownMs)} ms</span>
        <span class="muted">{Math.round((100 * ownMs) / (sum(allMs) || 1))} %</span>
      </p>
      <div class="wait-track">
        <i
          class={`wait-bar ${remedies.reach}`}
          style={{ width: `${(100 * ownMs) / (Math.max(...allMs) || 1)}%` }}
        />
      </div>
      <Helpers {...remedies} />
    </li>
  );
}

/** The five tiers. On each wire stand the waits of a mean operation for what crosses it. */
export function Hosts({ spec, point }: HostsProps): VNode {
  const wire = (peer: Wait['peer']): VNode => (
    <ul class={`wire ${peer}`} aria-label={`Waits between web and ${peer}`}>
      {WAITS.filter((wait) => wait.peer === peer).map((wait) => (
        <WaitBar key={wait.metric} spec={spec} point={point} wait={wait} />
      ))}
    </ul>
  );
  return (
    <div class="card">
      <div class="site">
        <Host spec={spec} tier="driver" />
        {wire('driver')}
        <Host spec={spec} tier="web" />
        {(['database', 'cache', 'files'] as const).map((tier) => (
          <Fragment key={tier}>
            {wire(tier)}
            <Host spec={spec} tier={tier} />
          </Fragment>
        ))}
      </div>
      <div class="legend">
        {Object.entries(REACHES).map(([reach, text]) => (
          <span key={reach} class="key">
            <i class={`wait-bar ${reach}`} />
            {text}
          </span>
        ))}
      </div>
    </div>
  );
}
