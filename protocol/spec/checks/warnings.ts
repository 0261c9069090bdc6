import { valuesAtPath } from '../../../util/dotted-path.ts';
import { expandSweep } from '../resolve-spec.ts';
import { hostOf, linkOf, offloadOf, usesVflood, usesVsnoop } from '../settings.ts';
import type { RunSpec, Spec } from '../spec.ts';
import { MAX_ISSUES, type SpecIssue } from '../spec-error.ts';
import { pathsOf } from '../sweep-key.ts';
import {
  guestSchema,
  type Host,
  hostSchema,
  type Offload,
  vfloodSchema,
  vsnoopSchema,
} from '../topology.ts';
import { toBitsPerSec, toBytes, toFraction, toMs } from '../units.ts';
import { olioDurationMs, transfersOf } from './rules.ts';

/* Valid specs that will not do what their writer expects. */

/** A setting that departs from its default, and why it does nothing in this run, if so. */
type Use = [path: string, idleBecause: string | false];

const DEFAULT_HOST: Host = hostSchema.parse({ guests: {} });
const DEFAULT_GUEST: object = guestSchema.parse({});
const DEFAULT_VFLOOD: object = vfloodSchema.parse({});
const DEFAULT_VSNOOP: object = vsnoopSchema.parse({});

function* uses(
  path: string,
  given: object,
  defaults: object,
  reasons: Record<string, string | false>,
): Generator<Use> {
  for (const [field, idleBecause] of Object.entries(reasons)) {
    const [value, standard] = [given, defaults].map((group) =>
      JSON.stringify(valuesAtPath(group, field)),
    );
    if (value !== standard) yield [`${path}.${field}`, idleBecause];
  }
}

function unless(host: Host, ...schedulers: Host['scheduler'][]): string | false {
  const needed = schedulers.join(' or ');
  return (
    !schedulers.includes(host.scheduler) &&
    `the host's scheduler is ${host.scheduler}, and it needs ${needed}`
  );
}

function withoutTurns(host: Host): string | false {
  return unless(host, 'turns', 'credit');
}

function withoutDom0(host: Host): string | false {
  return host.scheduler === 'none' && 'a host with scheduler none has no dom0';
}

function guestsWith(spec: RunSpec, isWanted: (offload: Offload) => boolean): Set<string> {
  const switched = spec.events.flatMap((event) =>
    event.do === 'set-offload' && isWanted(event.offload) ? [event.guest] : [],
  );
  const fromStart = Object.values(spec.hosts).flatMap((host) =>
    Object.entries(host.guests).flatMap(([name, guest]) =>
      isWanted(offloadOf(spec, host, guest)) ? [name] : [],
    ),
  );
  return new Set([...switched, ...fromStart]);
}

function* usesOnHost(
  spec: RunSpec,
  name: string,
  host: Host,
  flooding: Set<string>,
): Generator<Use> {
  const withoutSharing = unless(host, 'turns', 'credit', 'quota');
  const hasNeighbours = host.neighbours.count > 0;
  const getsNeighbours = spec.events.some(
    (event) => event.do === 'set-neighbours' && event.host === name,
  );
  yield* uses(`hosts.${name}`, host, DEFAULT_HOST, {
    slice: withoutSharing,
    txRing: withoutTurns(host),
    rxRing: withoutTurns(host),
    neighbours:
      withoutSharing || (!hasNeighbours && !getsNeighbours && 'the count of neighbours is 0'),
    credit: unless(host, 'credit'),
    'neighbours.weight': !withoutSharing && unless(host, 'credit'),
  });
  for (const [guestName, guest] of Object.entries(host.guests)) {
    yield* uses(`hosts.${name}.guests.${guestName}`, guest, DEFAULT_GUEST, {
      // Under quota, a guest's load only shrinks the share of the other guests.
      load: Object.keys(host.guests).length > 1 ? withoutSharing : withoutTurns(host),
      core: withoutSharing,
      weight: unless(host, 'credit'),
      cap: unless(host, 'credit'),
      offload: withoutDom0(host),
      congestionControl:
        !flooding.has(guestName) && 'it is what vFlood runs, and this guest does not use vFlood',
    });
  }
  const link = linkOf(spec, host);
  if (toFraction(link.reorder) > 0) {
    const path = host.link?.reorder === undefined ? 'link.reorder' : `hosts.${name}.link.reorder`;
    const changes = spec.events.some((event) => event.do === 'set-link' && event.host === name);
    yield [
      path,
      toMs(link.delay) === 0 &&
        !changes &&
        'a segment overtakes others by skipping the delay, which is 0',
    ];
  }
}

function* usesOfEvents(spec: RunSpec, flooding: Set<string>): Generator<Use> {
  const endMs =
    spec.workload.kind === 'olio' ? olioDurationMs(spec.workload) : Number.POSITIVE_INFINITY;
  for (const [index, event] of spec.events.entries()) {
    const path = `events.${index}`;
    const host = 'guest' in event ? hostOf(spec, event.guest) : spec.hosts[event.host];
    if (!host) continue;
    if (toMs(event.at) > endMs) yield [path, `the workload ends after ${endMs / 1000}s`];
    else if (event.do === 'set-load' || event.do === 'set-neighbours')
      yield [path, withoutTurns(host)];
    else if (event.do === 'set-offload' || event.do === 'migrate') yield [path, withoutDom0(host)];
    else
      yield [
        path,
        'guest' in event && !flooding.has(event.guest) && 'this guest does not use vFlood',
      ];
  }
}

function* usesInRun(spec: RunSpec): Generator<Use> {
  const flooding = guestsWith(spec, usesVflood);
  const hosts = Object.entries(spec.hosts);
  for (const [name, host] of hosts) yield* usesOnHost(spec, name, host, flooding);
  yield* usesOfEvents(spec, flooding);
  if (spec.offload !== 'none') {
    const isFollowed = hosts.some(
      ([, host]) =>
        !withoutDom0(host) &&
        Object.values(host.guests).some(({ offload }) => offload === undefined),
    );
    yield [
      'offload',
      !isFollowed && 'every guest has its own offload, or a host with scheduler none',
    ];
  }
  const unused = flooding.size === 0 && 'no guest uses vFlood';
  const withoutVsnoop = guestsWith(spec, usesVsnoop).size === 0 && 'no guest uses vSnoop';
  yield* uses('vsnoop', spec.vsnoop, DEFAULT_VSNOOP, { window: withoutVsnoop });
  const { policy } = spec.vflood;
  const unprioritized = unused || (policy !== 'prioritized' && 'it needs policy: prioritized');
  yield* uses('vflood', spec.vflood, DEFAULT_VFLOOD, {
    buffer: withoutVsnoop && unused,
    policy: unused,
    guestModule: unused,
    alpha: unused || (policy === 'none' && 'policy none sets no threshold'),
    lowRttAlpha: unprioritized,
    rttThreshold: unprioritized,
  });
}

/** A setting that acts at any point of the sweep is there for that point. */
function idleSettings(runs: RunSpec[]): SpecIssue[] {
  const reasons = new Map<string, string | false>();
  for (const run of runs) {
    for (const [path, idleBecause] of usesInRun(run))
      if (reasons.get(path) !== false) reasons.set(path, idleBecause);
  }
  return [...reasons].flatMap(([path, reason]) =>
    reason ? [{ path, message: `has no effect: ${reason}` }] : [],
  );
}

function* doubtfulTransfers(spec: RunSpec): Generator<SpecIssue> {
  for (const [path, { from, to, size, count, duration, concurrency }] of transfersOf(
    spec.workload,
  )) {
    if (from === to)
      yield { path: `${path}.to`, message: 'is the sender itself, so no packet crosses dom0' };
    if (concurrency > count)
      yield { path: `${path}.concurrency`, message: `cannot be reached: count is only ${count}` };
    const host = hostOf(spec, from);
    if (!host || host === hostOf(spec, to) || spec.events.length > 0) continue;
    const leastSec =
      (toBytes(size) * 8 * (duration ? 1 : count)) / toBitsPerSec(linkOf(spec, host).rate);
    if (leastSec * 1000 > toMs(spec.timeout)) {
      yield {
        path,
        message: `needs at least ${Math.ceil(leastSec)}s at the link's rate, but timeout is ${spec.timeout}`,
      };
    }
  }
}

/** What the resolved spec no longer shows: whether a default was written or left out. */
function* overlookedAsWritten(spec: Spec, written: unknown, runs: RunSpec[]): Generator<SpecIssue> {
  for (const name of Object.keys(spec.hosts)) {
    const path = `hosts.${name}.neighbours`;
    const lacksCount =
      valuesAtPath(written, `${path}.load`).length > valuesAtPath(written, `${path}.count`).length;
    if (lacksCount && runs.every(({ hosts }) => hosts[name]?.neighbours.count === 0)) {
      yield { path, message: 'has no effect: the count of neighbours is 0' };
    }
  }
  for (const path of Object.keys(spec.sweep).flatMap(pathsOf)) {
    if (path.includes('*') || valuesAtPath(written, path).length === 0) continue;
    const [given, ...swept] = [spec, ...runs].map((each) =>
      JSON.stringify(valuesAtPath(each, path)),
    );
    if (!swept.includes(given ?? ''))
      yield { path, message: 'has no effect: the sweep replaces it at every point' };
  }
}

/** `written` is the document from which the spec was resolved. */
export function findWarnings(spec: Spec, written: unknown): SpecIssue[] {
  const runs = expandSweep(spec).map((point) => point.spec);
  const warnings = [
    ...overlookedAsWritten(spec, written, runs),
    ...runs.flatMap((run) => [...doubtfulTransfers(run)]),
    ...idleSettings(runs),
  ];
  return [...new Map(warnings.map((warning) => [warning.path, warning])).values()].slice(
    0,
    MAX_ISSUES,
  );
}
