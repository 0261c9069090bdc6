import { suggest } from '../../../util/suggest.ts';
import { LIMITS } from '../../limits.ts';
import type { RunSpec } from '../spec.ts';
import type { SpecIssue } from '../spec-error.ts';
import { toMs } from '../units.ts';
import type { OutputMetric, Step, TransferWorkload, Workload } from '../workloads/command.ts';
import { OLIO_TIERS, type OlioWorkload } from '../workloads/olio.ts';

type Reference = [path: string, name: string];
type Transfers = Omit<TransferWorkload, 'kind' | 'alongside'>;

/** Each group of transfers in a workload, with the path of its fields. */
export function transfersOf(workload: Workload): [path: string, transfers: Transfers][] {
  if (workload.kind !== 'transfer') return [];
  const alongside = Object.entries(workload.alongside ?? {});
  return [
    ['workload', workload],
    ...alongside.map(([name, each]): [string, Transfers] => [`workload.alongside.${name}`, each]),
  ];
}

export function olioDurationMs({ rampUp, steady, rampDown }: OlioWorkload): number {
  return toMs(rampUp) + toMs(steady) + toMs(rampDown);
}

function workloadGuests(workload: Workload): Reference[] {
  switch (workload.kind) {
    case 'transfer':
      return transfersOf(workload).flatMap(([path, { from, to }]): Reference[] => [
        [`${path}.from`, from],
        [`${path}.to`, to],
      ]);
    case 'command':
      return workload.steps.map((step, index) => [`workload.steps.${index}.on`, step.on]);
    case 'olio':
      return OLIO_TIERS.map((tier) => [`workload.${tier}`, workload[tier]]);
  }
}

function* checkHosts(spec: RunSpec): Generator<SpecIssue> {
  const hosts = Object.entries(spec.hosts);
  if (hosts.length === 0 || hosts.length > LIMITS.hosts) {
    yield { path: 'hosts', message: `has ${hosts.length} hosts; 1 to ${LIMITS.hosts} are allowed` };
  }
  const hostOfGuest = new Map<string, string>();
  for (const [hostName, host] of hosts) {
    const guests = Object.keys(host.guests);
    const path = `hosts.${hostName}.guests`;
    if (guests.length === 0 || guests.length > LIMITS.guestsPerHost) {
      yield {
        path,
        message: `has ${guests.length} guests; 1 to ${LIMITS.guestsPerHost} are allowed`,
      };
    }
    for (const guest of guests) {
      const other = hostOfGuest.get(guest);
      if (other)
        yield {
          path: `${path}.${guest}`,
          message: `host "${other}" already has a guest of this name`,
        };
      if (guest === 'localhost')
        yield { path: `${path}.${guest}`, message: 'this name is taken by the loopback' };
      hostOfGuest.set(guest, hostName);
    }
  }
  if (hostOfGuest.size > LIMITS.guests) {
    yield {
      path: 'hosts',
      message: `has ${hostOfGuest.size} guests in all; the limit is ${LIMITS.guests}`,
    };
  }
}

function* checkNames(noun: string, references: Reference[], known: string[]): Generator<SpecIssue> {
  for (const [path, name] of references) {
    if (known.length === 0 || known.includes(name)) continue;
    yield { path, message: `no ${noun} is named "${name}"; ${suggest(name, known)}` };
  }
}

function* checkReferences({ hosts, workload, events }: RunSpec): Generator<SpecIssue> {
  const toGuests = workloadGuests(workload);
  const toHosts: Reference[] = [];
  for (const [index, event] of events.entries()) {
    if ('guest' in event) toGuests.push([`events.${index}.guest`, event.guest]);
    else toHosts.push([`events.${index}.host`, event.host]);
  }
  yield* checkNames('host', toHosts, Object.keys(hosts));
  yield* checkNames(
    'guest',
    toGuests,
    Object.values(hosts).flatMap(({ guests }) => Object.keys(guests)),
  );
}

function* checkMetric(path: string, { json, pattern }: OutputMetric): Generator<SpecIssue> {
  if ((json === undefined) === (pattern === undefined))
    yield { path, message: 'give either json or pattern' };
  if (pattern === undefined) return;
  try {
    // With an empty alternative in front, the pattern matches at once and shows how many groups it has.
    const groups = (new RegExp(`|${new RegExp(pattern).source}`).exec('')?.length ?? 1) - 1;
    if (groups === 0)
      yield {
        path: `${path}.pattern`,
        message: 'needs a group around the number, as in time=([\\d.]+)',
      };
  } catch (error) {
    yield { path: `${path}.pattern`, message: (error as SyntaxError).message };
  }
}

function* checkSteps(steps: Step[]): Generator<SpecIssue> {
  const stepOfMetric = new Map<string, string>();
  for (const [index, step] of steps.entries()) {
    const path = `workload.steps.${index}`;
    if (step.ready && !step.background)
      yield { path: `${path}.ready`, message: 'needs background: true' };
    if (step.run[0] === '') yield { path: `${path}.run.0`, message: 'must name a program' };
    for (const [name, metric] of Object.entries(step.metrics ?? {})) {
      const other = stepOfMetric.get(name);
      if (other)
        yield {
          path: `${path}.metrics.${name}`,
          message: `${other} already has a metric of this name`,
        };
      stepOfMetric.set(name, path);
      yield* checkMetric(`${path}.metrics.${name}`, metric);
    }
  }
}

function* checkImages({ hosts, workload }: RunSpec): Generator<SpecIssue> {
  if (workload.kind === 'command') return;
  const message = `only the steps of a command workload run in an image, and this workload is ${workload.kind}`;
  for (const [hostName, { guests }] of Object.entries(hosts)) {
    for (const [guestName, { image }] of Object.entries(guests)) {
      if (image) yield { path: `hosts.${hostName}.guests.${guestName}.image`, message };
    }
  }
}

function* checkDurations({ timeout, workload, events }: RunSpec): Generator<SpecIssue> {
  const advice = `but the run's timeout is ${timeout}; raise timeout`;
  const leastMs =
    workload.kind === 'olio'
      ? workload.users * toMs(workload.stagger) + olioDurationMs(workload)
      : 0;
  if (leastMs >= toMs(timeout)) {
    yield {
      path: 'workload.steady',
      message: `lasts ${leastMs / 1000}s with the ramps and the stagger, ${advice}`,
    };
  }
  for (const [index, { at }] of events.entries()) {
    if (toMs(at) >= toMs(timeout))
      yield { path: `events.${index}.at`, message: `is at ${at}, ${advice}` };
  }
}

/** The rules that span several fields, which the schema cannot state. */
export function* checkRules(spec: RunSpec): Generator<SpecIssue> {
  yield* checkHosts(spec);
  yield* checkReferences(spec);
  yield* checkImages(spec);
  yield* checkDurations(spec);
  if (spec.workload.kind === 'command') yield* checkSteps(spec.workload.steps);
}
