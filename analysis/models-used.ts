import type { ModelUsed, Result } from '../protocol/result/result.ts';
import type { StoredSpec } from '../protocol/result/stored-spec.ts';
import { isUnshared } from '../protocol/spec/comparisons.ts';
import { type Host, hostSchema, isVirtualized, schedulerOf } from '../protocol/spec/host.ts';
import { plainHost } from '../protocol/spec/models/like.ts';
import { MODELS, type ModelName } from '../protocol/spec/models/table.ts';
import { type SweepPoint, withParams } from '../protocol/spec/resolve-spec.ts';
import { mayStall } from '../protocol/spec/settings.ts';
import type { RunSpec } from '../protocol/spec/spec.ts';
import { SpecError } from '../protocol/spec/spec-error.ts';
import { pathsOverlap } from '../util/dotted-path.ts';
import { differences } from './spec-diff.ts';
import { withDistance } from './wording/models.ts';

/* Which models an experiment's hosts follow, and how like a real machine each is. */

const BEFORE_CHECKS =
  "An earlier release stored this experiment, so no check of today's model holds for it.";

/** Without repeats, in the order of their first use. */
export function distinctModels(models: ModelUsed[]): ModelUsed[] {
  return [...new Map(models.map((model) => [JSON.stringify(model), model])).values()];
}

/** The settings that the model stands on, and that the host has otherwise. */
function changedSettings(host: Host, like: ModelName): string[] {
  const heeded = [
    ...Object.keys(MODELS[like].settings),
    ...schedulerOf(host).features.filter((each) => each === 'slice'),
  ];
  return differences(plainHost(like), { ...host, guests: {} })
    .map(({ path }) => path)
    .filter((path) => heeded.some((field) => pathsOverlap(field, path)));
}

/** None for a host that is not virtualized. */
function modelOf(host: Host): ModelUsed[] {
  const { like, scheduler } = host;
  const ofScheduler = schedulerOf(host).likeness(host);
  if (!ofScheduler) return [];
  if (!like || MODELS[like].settings.scheduler !== scheduler)
    return [{ name: scheduler, ...ofScheduler }];
  const { checkedAgainst, distance, note } = MODELS[like];
  const changed = changedSettings(host, like);
  if (changed.length === 0) {
    return [{ name: like, checkedAgainst, note: withDistance(note, distance) }];
  }
  const remains = checkedAgainst && ofScheduler.checkedAgainst;
  const departure = `The spec overrides ${changed.join(', ')}, so this is no longer the host that ${like} stands for.`;
  const limit = remains ? ` Only its scheduler, ${scheduler}, was checked.` : '';
  return [{ name: like, checkedAgainst: remains, note: departure + limit }];
}

/** A host that only has the default scheduler and never stalls, beside one that does, is no model. */
function hostsThatCount(spec: RunSpec): Host[] {
  const hosts = Object.entries(spec.hosts);
  const isChosen = ([name, host]: [string, Host]): boolean =>
    mayStall(spec, name) ||
    (isVirtualized(host) && host.scheduler !== plainHost(undefined).scheduler);
  return (hosts.some(isChosen) ? hosts.filter(isChosen) : hosts).map(([, host]) => host);
}

export function modelsUsed(points: SweepPoint[]): ModelUsed[] {
  return distinctModels(points.flatMap(({ spec }) => hostsThatCount(spec).flatMap(modelOf)));
}

function storedSchedulers(spec: StoredSpec, params: SweepPoint['params']): string[] {
  try {
    return Object.values(withParams(spec, params).hosts).flatMap((host) => host.scheduler ?? []);
  } catch (error) {
    // A sweep that no longer fits its spec must not keep the result from opening.
    if (error instanceof SpecError) return [];
    throw error;
  }
}

/** For an experiment that was stored without its models. No later check holds for its runs. */
export function unrecordedModels(
  spec: StoredSpec,
  points: Pick<Result['points'][number], 'params'>[],
): ModelUsed[] {
  const shared = points.filter((point) => !isUnshared(point));
  const names = new Set(shared.flatMap(({ params }) => storedSchedulers(spec, params)));
  return [...names].flatMap((name) => {
    const unchecked = { name, checkedAgainst: null, note: BEFORE_CHECKS };
    const host = hostSchema.safeParse({ scheduler: name, guests: {} }).data;
    if (!host) return unchecked;
    return modelOf(host).map((today) => (today.checkedAgainst === null ? today : unchecked));
  });
}
