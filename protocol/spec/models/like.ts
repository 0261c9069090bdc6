import { isContainer, pathsOverlap, setAtPath, valuesAtPath } from '../../../util/dotted-path.ts';
import { type Host, hostSchema } from '../host.ts';
import { namesOf } from '../kinds.ts';
import type { Spec } from '../spec.ts';
import { pathsOf } from '../sweep-key.ts';
import { MODELS, type ModelName } from './table.ts';

/* How a model's settings get under a host's own. Documents here have not been checked yet. */

type Fields = Record<string, unknown>;

function isGroup(value: unknown): value is Fields {
  return isContainer(value) && !Array.isArray(value);
}

function leavesOf(group: object): string[] {
  return Object.entries(group).flatMap(([key, value]) =>
    isGroup(value) ? leavesOf(value).map((path) => `${key}.${path}`) : key,
  );
}

/** The fields of a host that some model sets. */
const MODELLED_PATHS = [
  ...new Set(Object.values(MODELS).flatMap(({ settings }) => leavesOf(settings))),
];
/** Every release has filled these in, and people hardly ever write them all. */
const MARKS_OF_RESOLVED = ['slice', 'txRing', 'neighbours.weight', 'credit.dom0Weight'];

function hostsIn({ hosts }: { hosts?: unknown }): [name: string, host: Fields][] {
  return Object.entries(isGroup(hosts) ? hosts : {}).filter((entry): entry is [string, Fields] =>
    isGroup(entry[1]),
  );
}

function modelNameOf({ like }: Fields): ModelName | undefined {
  return hostSchema.shape.like.safeParse(like).data;
}

function fillIn(own: Fields, settings: object): void {
  for (const [key, value] of Object.entries(settings)) {
    const given = own[key];
    if (given === undefined) own[key] = structuredClone(value);
    else if (isGroup(given) && isGroup(value)) fillIn(given, value);
  }
}

/** Gives each host those settings of its model that it does not write itself. */
export function applyModels(document: object): void {
  for (const [, host] of hostsIn(document)) {
    const name = modelNameOf(host);
    if (name) fillIn(host, MODELS[name].settings);
  }
}

const plainHosts = new Map<ModelName | undefined, Host>();

/** What a host is if it says nothing but its `like`. Asked for at every host of every point. */
export function plainHost(like: ModelName | undefined): Readonly<Host> {
  const host =
    plainHosts.get(like) ??
    hostSchema.parse({ like, ...(like && MODELS[like].settings), guests: {} });
  plainHosts.set(like, host);
  return host;
}

/** The model whose settings a host has in place of its own model's, as after an edit of `like`. */
export function shadowingModel(host: Host): ModelName | undefined {
  const fits = (name: ModelName | undefined): boolean =>
    MODELLED_PATHS.every(
      (path) => valuesAtPath(host, path)[0] === valuesAtPath(plainHost(name), path)[0],
    );
  return fits(host.like) ? undefined : namesOf(MODELS).find(fits);
}

/**
 * Where `like` is swept, takes out of a filled-in spec whatever a model may set and the document
 * did not write. Left in, the first model's settings would override all the others'.
 */
export function leaveToSweptModels(spec: Spec, written: unknown): void {
  const sweptPaths = Object.keys(spec.sweep).flatMap(pathsOf);
  const isSwept = (path: string): boolean => sweptPaths.some((each) => pathsOverlap(each, path));
  for (const name of Object.keys(spec.hosts).filter((host) => isSwept(`hosts.${host}.like`))) {
    for (const path of MODELLED_PATHS.map((field) => `hosts.${name}.${field}`)) {
      if (!isSwept(path) && valuesAtPath(written, path).length === 0) setAtPath(spec, path, null);
    }
  }
}

/**
 * Readies the hosts whose `like` is about to be set from outside, at one of `likePaths`. The new
 * model replaces their scheduler and, in a resolved spec, what was only filled in.
 */
export function makeWayForModels(document: object, likePaths: string[]): void {
  for (const [name, host] of hostsIn(document)) {
    if (!likePaths.some((path) => pathsOverlap(path, `hosts.${name}.like`))) continue;
    const plain = plainHost(modelNameOf(host));
    const isResolved = MARKS_OF_RESOLVED.every((path) => valuesAtPath(host, path).length > 0);
    for (const path of isResolved ? MODELLED_PATHS : []) {
      const [own, filledIn] = [host, plain].map((each) => valuesAtPath(each, path)[0]);
      if (own !== undefined && own === filledIn) setAtPath(host, path, null);
    }
    delete host.scheduler;
  }
}
