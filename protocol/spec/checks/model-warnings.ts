import type { Host } from '../host.ts';
import { shadowingModel } from '../models/like.ts';
import { MODELS, type ModelName } from '../models/table.ts';
import { mayStall, pausedGuestsOf } from '../settings.ts';
import type { RunSpec } from '../spec.ts';
import { issueAt, type SpecIssue } from '../spec-error.ts';

/** Why a host does not stall as its model's name promises in this run, if so. */
function doubtAbout(run: RunSpec, hostName: string, like: ModelName): string | false {
  const host = run.hosts[hostName] as Host;
  const { scheduler } = host;
  const shadowing = shadowingModel(host);
  if (shadowing)
    return `is overruled by the host's other fields, which are those of ${shadowing}; remove its scheduler, ${scheduler} and rxRing to get ${like}'s`;
  const modelled = MODELS[like].settings.scheduler;
  if (scheduler !== modelled)
    return `is overruled by scheduler: ${scheduler}; remove that field to get ${like}'s, ${modelled}`;
  return (
    !mayStall(run, hostName) &&
    pausedGuestsOf(run, host).length === 0 &&
    `a guest never stalls under ${like} while it has its core to itself; ` +
      'add neighbours: { count: 2 }, a load or a second guest'
  );
}

/** Warns of a host's model only if the doubt holds at every point that has it. */
export function doubtfulModels(runs: RunSpec[]): SpecIssue[] {
  const doubts = new Map<string, SpecIssue | false>();
  for (const run of runs) {
    for (const [name, { like }] of Object.entries(run.hosts)) {
      const key = `${name} ${like}`;
      if (!like || doubts.get(key) === false) continue;
      const doubt = doubtAbout(run, name, like);
      doubts.set(key, doubt !== false && issueAt(`hosts.${name}.like`, doubt));
    }
  }
  return [...doubts.values()].filter((doubt) => doubt !== false);
}
