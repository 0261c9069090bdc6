import { valuesAtPath } from '../../../util/dotted-path.ts';
import { comparedKey } from '../comparisons.ts';
import { targetOf } from '../events/actions.ts';
import { eventKindOf } from '../events/table.ts';
import { guestSchema } from '../guest.ts';
import { type Host, isVirtualized } from '../host.ts';
import { columnOf, namesOf } from '../kinds.ts';
import { effectsOn } from '../link.ts';
import { plainHost } from '../models/like.ts';
import { vfloodSchema, vsnoopSchema } from '../offload.ts';
import { expandSweep } from '../resolve-spec.ts';
import type { HostFeature, SchedulerKind } from '../schedulers/kind.ts';
import { SCHEDULERS, type SchedulerName } from '../schedulers/table.ts';
import { guestsUsing, hostOfEvent, laterValues, linkOf, pausedGuestsOf } from '../settings.ts';
import type { RunSpec, Spec } from '../spec.ts';
import { below, MAX_ISSUES, type SpecIssue } from '../spec-error.ts';
import { pathsOf } from '../sweep-key.ts';
import { toFraction, toMs } from '../units.ts';
import { usesVflood, usesVsnoop } from '../uses-offload.ts';
import { workloadKindOf } from '../workloads/table.ts';
import { doubtfulModels } from './model-warnings.ts';

/* Valid specs that will not do what their writer expects. */

/** A setting that departs from its default or its host's model, and why it does nothing in this run, if so. */
type Use = [path: string, idleBecause: string | false];

const DEFAULT_GUEST: object = guestSchema.parse({});
const DEFAULT_VFLOOD: object = vfloodSchema.parse({});
const DEFAULT_VSNOOP: object = vsnoopSchema.parse({});
/** The paths of fields that mean nothing once no guest stalls. */
const ABOUT_SHARING =
  /^(seed|offload|vflood|vsnoop)\b|^hosts\.[^.]+\.(?!link\b|guests\.[^.]+\.(tcpOptions|memory|image|folders)\b)/;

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

/** Why a setting is idle on this host, if its scheduler is none of those that give it meaning. */
function unless({ scheduler }: Host, able: SchedulerName[]): string | false {
  const reason = `the host's scheduler is ${scheduler}, and it needs ${able.join(' or ')}`;
  return !able.includes(scheduler) && reason;
}

function lacks(host: Host, feature: HostFeature): string | false {
  if (feature === 'dom0')
    return !isVirtualized(host) && `a host with scheduler ${host.scheduler} has no dom0`;
  const hasIt = ({ features }: SchedulerKind): boolean => features.includes(feature);
  return unless(
    host,
    namesOf(SCHEDULERS).filter((name) => hasIt(SCHEDULERS[name])),
  );
}

function* usesOnHost(
  spec: RunSpec,
  name: string,
  host: Host,
  flooding: Set<string>,
): Generator<Use> {
  const hasNeighbours =
    host.neighbours.count > 0 || laterValues(spec, 'host', name, 'neighbourCount').length > 0;
  const hasPauses = pausedGuestsOf(spec, host).length > 0;
  const withSettings = namesOf(columnOf(SCHEDULERS, 'settings'));
  yield* uses(`hosts.${name}`, host, plainHost(host.like), {
    slice: lacks(host, 'slice'),
    txRing: lacks(host, 'rings'),
    rxRing: !hasPauses && lacks(host, 'rings'),
    neighbours: lacks(host, 'neighbours') || (!hasNeighbours && 'the count of neighbours is 0'),
    ...Object.fromEntries(withSettings.map((owner) => [owner, unless(host, [owner])])),
    'neighbours.weight': !lacks(host, 'neighbours') && lacks(host, 'weight'),
  });
  const guests = Object.entries(host.guests);
  for (const [guestName, guest] of guests) {
    yield* uses(`hosts.${name}.guests.${guestName}`, guest, DEFAULT_GUEST, {
      load: lacks(host, 'ownLoad') && lacks(host, guests.length > 1 ? 'othersLoad' : 'ownLoad'),
      core: lacks(host, 'core'),
      weight: lacks(host, 'weight'),
      cap: lacks(host, 'cap'),
      offload: lacks(host, 'dom0'),
      congestionControl:
        !flooding.has(guestName) && 'it is what vFlood runs, and this guest does not use vFlood',
    });
  }
  const effects = effectsOn(linkOf(spec, host));
  const changes = laterValues(spec, 'host', name, 'link').length > 0;
  for (const [effect, { reliesOn }] of effects) {
    const path = effect in (host.link ?? {}) ? `hosts.${name}.link.${effect}` : `link.${effect}`;
    if (reliesOn) yield [path, !effects.has(reliesOn.effect) && !changes && reliesOn.because];
  }
}

function* usesOfPaths({ paths, events }: RunSpec): Generator<Use> {
  const hasDelay = [...paths, ...events].some(
    (each) => 'delay' in each && toMs(each.delay ?? '0ms') > 0,
  );
  for (const [index, { reorder = '0%' }] of paths.entries()) {
    if (toFraction(reorder) > 0)
      yield [`paths.${index}.reorder`, !hasDelay && "a segment skips only the path's own delay"];
  }
}

function* usesOfEvents(spec: RunSpec, flooding: Set<string>): Generator<Use> {
  const endMs = workloadKindOf(spec.workload).endMs?.(spec.workload) ?? Number.POSITIVE_INFINITY;
  for (const [index, event] of spec.events.entries()) {
    const [, name] = targetOf(event);
    const host = hostOfEvent(spec, event);
    if (!host) continue;
    const withoutVflood = !flooding.has(name) && 'this guest does not use vFlood';
    const reasons = [
      toMs(event.at) > endMs && `the workload ends after ${endMs / 1000}s`,
      ...(eventKindOf(event).reliesOn ?? []).map((each) =>
        each === 'vflood' ? withoutVflood : lacks(host, each),
      ),
    ];
    yield [`events.${index}`, reasons.find(Boolean) ?? false];
  }
}

function* usesInRun(spec: RunSpec): Generator<Use> {
  const flooding = guestsUsing(spec, usesVflood);
  const hosts = Object.entries(spec.hosts);
  for (const [name, host] of hosts) yield* usesOnHost(spec, name, host, flooding);
  yield* usesOfPaths(spec);
  yield* usesOfEvents(spec, flooding);
  if (spec.offload !== 'none') {
    const isFollowed = hosts.some(
      ([, host]) =>
        isVirtualized(host) &&
        Object.values(host.guests).some(({ offload }) => offload === undefined),
    );
    yield [
      'offload',
      !isFollowed && 'every guest has its own offload, or a host with scheduler none',
    ];
  }
  const unused = flooding.size === 0 && 'no guest uses vFlood';
  const withoutVsnoop = guestsUsing(spec, usesVsnoop).size === 0 && 'no guest uses vSnoop';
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

/** Warns only of settings that have no effect at any point of the sweep. */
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

/** A point's cost is against its baseline's unshared run, so all that parts the two is in it. */
function* mixedCosts({ unshared, sweep }: Spec): Generator<SpecIssue> {
  const key = unshared ? comparedKey(sweep) : undefined;
  if (key === undefined || pathsOf(key).every((path) => ABOUT_SHARING.test(path))) return;
  const message =
    `runs only the first value of ${key} without stalls, so the other points' costs hold that ` +
    'difference too; to run each, add offload: [none] to the sweep';
  yield { path: 'unshared', message };
}

/** `written` is the document from which the spec was resolved. */
export function findWarnings(spec: Spec, written: unknown): SpecIssue[] {
  const runs = expandSweep(spec).map((point) => point.spec);
  const warnings = [
    ...overlookedAsWritten(spec, written, runs),
    ...runs.flatMap((run) =>
      below('workload', workloadKindOf(run.workload).warnings?.(run.workload, run)),
    ),
    ...idleSettings(runs),
    ...doubtfulModels(runs),
    ...mixedCosts(spec),
  ];
  return [...new Map(warnings.map((warning) => [warning.path, warning])).values()].slice(
    0,
    MAX_ISSUES,
  );
}
