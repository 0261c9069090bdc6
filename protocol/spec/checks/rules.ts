import { suggest } from '../../../util/suggest.ts';
import { LIMITS } from '../../limits.ts';
import { targetOf } from '../events/actions.ts';
import { checkExpected } from '../expect.ts';
import { columnOf } from '../kinds.ts';
import { checkPeers } from '../paths.ts';
import { guestsOf } from '../settings.ts';
import type { RunSpec } from '../spec.ts';
import { below, issueAt, pastTimeout, type SpecIssue } from '../spec-error.ts';
import { toMs } from '../units.ts';
import { WORKLOADS, workloadKindOf } from '../workloads/table.ts';
import { checkKinds } from './demands.ts';

function* checkHosts(spec: RunSpec): Generator<SpecIssue> {
  const hosts = Object.entries(spec.hosts);
  if (hosts.length === 0 || hosts.length > LIMITS.hosts)
    yield issueAt('hosts', `has ${hosts.length} hosts; 1 to ${LIMITS.hosts} are allowed`);
  const hostOfGuest = new Map<string, string>();
  for (const [hostName, host] of hosts) {
    const guests = Object.keys(host.guests);
    const path = `hosts.${hostName}.guests`;
    if (guests.length === 0 || guests.length > LIMITS.guestsPerHost)
      yield issueAt(path, `has ${guests.length} guests; 1 to ${LIMITS.guestsPerHost} are allowed`);
    for (const guest of guests) {
      const other = hostOfGuest.get(guest);
      if (other)
        yield issueAt(`${path}.${guest}`, `host "${other}" already has a guest of this name`);
      if (guest === 'localhost')
        yield issueAt(`${path}.${guest}`, 'this name is taken by the loopback');
      hostOfGuest.set(guest, hostName);
    }
  }
  if (hostOfGuest.size > LIMITS.guests)
    yield issueAt('hosts', `has ${hostOfGuest.size} guests in all; the limit is ${LIMITS.guests}`);
}

function* checkReferences(spec: RunSpec): Generator<SpecIssue> {
  const { hosts, workload, events, paths, expect = [] } = spec;
  const kind = workloadKindOf(workload);
  const inWorkload = kind.guests(workload);
  const references = [
    ...inWorkload.map(([path, name]) => ({ path: `workload.${path}`, noun: 'guest', name })),
    ...events
      .map(targetOf)
      .map(([noun, name], at) => ({ path: `events.${at}.${noun}`, noun, name })),
    ...paths.map(({ host }, at) => ({ path: `paths.${at}.host`, noun: 'host', name: host })),
    ...expect.map(({ metric }, at) => ({
      path: `expect.${at}.metric`,
      noun: 'metric',
      name: metric,
    })),
  ];
  const guests = guestsOf({ hosts }).map(([name]) => name);
  const names = {
    host: Object.keys(hosts),
    guest: guests,
    step: kind.stepNames?.(workload) ?? [],
    metric: [...kind.metrics, ...kind.furtherMetrics(workload)].map(({ name }) => name),
  };
  for (const [noun, known] of guests.length > 0 ? Object.entries(names) : []) {
    for (const { path, name } of references.filter((each) => each.noun === noun)) {
      if (known.includes(name)) continue;
      const advice = known.length > 0 ? suggest(name, known) : `the workload names no ${noun}`;
      yield issueAt(path, `no ${noun} is named "${name}"; ${advice}`);
    }
  }
}

function* checkOwnPrograms({ hosts, workload }: RunSpec): Generator<SpecIssue> {
  if (workloadKindOf(workload).runsOwnPrograms) return;
  const able = Object.keys(columnOf(WORKLOADS, 'runsOwnPrograms')).join(' or ');
  for (const [hostName, { guests }] of Object.entries(hosts)) {
    for (const [name, guest] of Object.entries(guests)) {
      for (const [field, use] of [
        ['image', 'run in an image'],
        ['folders', 'use folders'],
      ] as const) {
        const message = `only the steps of a ${able} workload ${use}, and this workload is ${workload.kind}`;
        if (guest[field]) yield issueAt(`hosts.${hostName}.guests.${name}.${field}`, message);
      }
    }
  }
}

/** The rules that span several fields, which the schema cannot state. */
export function* checkRules(spec: RunSpec): Generator<SpecIssue> {
  yield* checkHosts(spec);
  yield* checkReferences(spec);
  yield* checkOwnPrograms(spec);
  yield* checkKinds(spec);
  for (const [index, path] of spec.paths.entries())
    yield* below(`paths.${index}`, checkPeers(path, spec));
  for (const [index, expected] of spec.expect?.entries() ?? [])
    yield* below(`expect.${index}`, checkExpected(expected));
  for (const [index, { at }] of spec.events.entries()) {
    if (toMs(at) >= toMs(spec.timeout))
      yield pastTimeout(`events.${index}.at`, `is at ${at}`, spec.timeout);
  }
}
