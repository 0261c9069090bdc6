import type { StoredRunSpec } from '../../../protocol/result/stored-spec.ts';
import { isVirtualized } from '../../../protocol/spec/host.ts';
import type { OLIO_TIERS, OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';

/* The parts of an operation's time, and what the offloads can do about each. */

export type Tier = (typeof OLIO_TIERS)[number];

export interface Wait {
  metric: string;
  label: string;
  /** The tier that the web tier exchanges it with. */
  peer: Exclude<Tier, 'web'>;
  /** What can be larger than a window, from the web tier and to it. */
  large: { fromWeb?: string; toWeb?: string };
  /** Exchanges that fit into a window, and so wait for a turn whatever TCP does. */
  small?: string;
  /** The setting without which there are no such exchanges. */
  smallNeeds?: keyof OlioWorkload;
  /** The metric that counts its round trips. */
  callsMetric?: string;
}

export const WAITS: Wait[] = [
  { metric: 'time.connectMs', label: 'Connecting', peer: 'driver', large: {}, small: 'handshakes' },
  {
    metric: 'time.pagesMs',
    label: 'Pages',
    peer: 'driver',
    large: { fromWeb: 'the HTML', toWeb: 'uploads' },
  },
  {
    metric: 'time.staticsMs',
    label: 'Static files',
    peer: 'driver',
    large: { fromWeb: 'first fetches' },
    small: '“not modified” checks',
    smallNeeds: 'revalidate',
  },
  {
    metric: 'time.thumbnailsMs',
    label: 'Thumbnails',
    peer: 'driver',
    large: { fromWeb: 'the pictures' },
  },
  {
    metric: 'time.databaseMs',
    label: 'Database',
    peer: 'database',
    large: { toWeb: 'long results' },
    small: 'most queries',
    callsMetric: 'databaseCallsPerOp',
  },
  { metric: 'time.cacheMs', label: 'Cache', peer: 'cache', large: { toWeb: 'the home page' } },
  {
    metric: 'time.filesMs',
    label: 'NFS',
    peer: 'files',
    large: { toWeb: 'reads', fromWeb: 'writes' },
    small: 'look-ups',
    callsMetric: 'nfsCallsPerOp',
  },
  {
    metric: 'time.geocoderMs',
    label: 'Geocoder',
    peer: 'driver',
    large: {},
    small: 'address look-ups',
  },
];

export interface Place {
  guest: string;
  isShared: boolean;
}

export function placeOf({ workload, hosts }: StoredRunSpec, tier: Tier): Place {
  const guest = String(workload[tier] ?? tier);
  const host = Object.values(hosts).find(({ guests }) => Object.hasOwn(guests, guest));
  return { guest, isShared: host !== undefined && isVirtualized(host) };
}

type Remedy = 'vflood' | 'vsnoop';

export interface Remedies {
  /** The large transfers that some offload can speed up. */
  helped: { what: string; by: Remedy[] }[];
  /** The small exchanges that this spec has. */
  small?: string;
  /** Whether they reach all of its kinds of exchange, some, or none. */
  reach: 'all' | 'some' | 'none';
  /** One guest plays both tiers, so no packet crosses dom0. */
  isLoopback: boolean;
}

/** vFlood acts for a VM that sends more than a window, and vSnoop for one that receives it. */
export function remediesFor(spec: StoredRunSpec, wait: Wait): Remedies {
  const [web, other] = [placeOf(spec, 'web'), placeOf(spec, wait.peer)];
  const isLoopback = web.guest === other.guest;
  const flows = [
    { what: wait.large.fromWeb, vflood: web.isShared, vsnoop: other.isShared },
    { what: wait.large.toWeb, vflood: other.isShared, vsnoop: web.isShared },
  ].flatMap(({ what, ...acts }) => {
    const by = (['vflood', 'vsnoop'] as const).filter((remedy) => acts[remedy]);
    return what && by.length > 0 && !isLoopback ? { what, by } : [];
  });
  // Between two VMs, both offloads help in both directions.
  const [first, second] = flows;
  const helped =
    first && second && web.isShared && other.isShared
      ? [{ ...first, what: `${first.what} and ${second.what}` }]
      : flows;
  const small = wait.smallNeeds && !spec.workload[wait.smallNeeds] ? undefined : wait.small;
  const reach = helped.length === 0 ? 'none' : small ? 'some' : 'all';
  return { helped, small, reach, isLoopback };
}
