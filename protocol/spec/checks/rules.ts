import { suggest } from '../../../util/suggest.ts';
import { LIMITS } from '../../limits.ts';
import { targetOf } from '../events/actions.ts';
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

function* checkReferences({ hosts, workload, events, paths }: RunSpec): Generator<SpecIssue> {
  const inWorkload = workloadKindOf(workload).guests(workload);
  const references = [
    ...inWorkload.map(([path, name]) => ({ path: `workload.${path}`, noun: 'guest', name })),
    ...events
      .map(targetOf)
      .map(([noun, name], at) => ({ path: `events.${at}.${noun}`, noun, name })),
    ...paths.map(({ host }, at) => ({ path: `paths.${at}.host`, noun: 'host', name: host })),
  ];
  const guests = guestsOf({ hosts }).map(([name]) => name);
  for (const [noun, known] of Object.entries({ host: Object.keys(hosts), guest: guests })) {
    for (const { path, name } of references.filter((each) => each.noun === noun)) {
      if (known.length === 0 || known.includes(name)) continue;
      yield issueAt(path, `no ${noun} is named "${name}"; ${suggest(name, known)}`);
    }
  }
}

function* checkImages({ hosts, workload }: RunSpec): Generator<SpecIssue> {
  if (workloadKindOf(workload).runsInImages) return;
  const able = Object.keys(columnOf(WORKLOADS, 'runsInImages')).join(' or ');
  const message = `only the steps of a ${able} workload run in an image, and this workload is`;
  for (const [hostName, { guests }] of Object.entries(hosts)) {
    for (const [name, { image }] of Object.entries(guests)) {
      if (image)
        yield issueAt(`hosts.${hostName}.guests.${name}.image`, `${message} ${workload.kind}`);
    }
  }
}

/** The rules that span several fields, which the schema cannot state. */
export function* checkRules(spec: RunSpec): Generator<SpecIssue> {
  yield* checkHosts(spec);
  yield* checkReferences(spec);
  yield* checkImages(spec);
  yield* checkKinds(spec);
  for (const [index, path] of spec.paths.entries())
    yield* below(`paths.${index}`, checkPeers(path, spec));
  for (const [index, { at }] of spec.events.entries()) {
    if (toMs(at) >= toMs(spec.timeout))
      yield pastTimeout(`events.${index}.at`, `is at ${at}`, spec.timeout);
  }
}
