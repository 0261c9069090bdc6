import { eventKindOf } from '../events/table.ts';
import type { NamedFile } from '../files/attachments.ts';
import { parseFolder } from '../files/folder.ts';
import { schedulerOf } from '../host.ts';
import type { Demands, Need } from '../kinds.ts';
import { guestsOf, guestsUsing, type SetUp } from '../settings.ts';
import type { RunSpec } from '../spec.ts';
import { below, type SpecIssue } from '../spec-error.ts';
import { usesVflood } from '../uses-offload.ts';
import { workloadKindOf } from '../workloads/table.ts';

/** Each scheduler, workload and event of a run: its path, its definition and its settings. */
function* kindsIn(spec: RunSpec): Generator<[path: string, Demands<unknown, SetUp>, unknown]> {
  for (const [name, host] of Object.entries(spec.hosts))
    yield [`hosts.${name}`, schedulerOf(host), host];
  yield ['workload', workloadKindOf(spec.workload), spec.workload];
  for (const [index, event] of spec.events.entries())
    yield [`events.${index}`, eventKindOf(event), event];
}

export function* checkKinds(spec: RunSpec): Generator<SpecIssue> {
  for (const [path, kind, settings] of kindsIn(spec))
    yield* below(path, kind.rules?.(settings, spec));
}

export function* filesOf(spec: RunSpec): Generator<NamedFile> {
  for (const [path, kind, settings] of kindsIn(spec))
    for (const file of kind.files?.(settings) ?? [])
      yield { ...file, field: `${path}.${file.field}` };
  for (const [hostName, { guests }] of Object.entries(spec.hosts)) {
    for (const [guest, { folders = {} }] of Object.entries(guests)) {
      for (const [name, path] of Object.entries(folders)) {
        const field = `hosts.${hostName}.guests.${guest}.folders.${name}`;
        yield { field, path, isFolder: true, check: parseFolder };
      }
    }
  }
}

/** What every agent of the run must have, besides its workload's programs. */
export function* needsOf(spec: RunSpec): Generator<Need> {
  if (spec.link.backend === 'netem')
    yield { capability: 'netem', what: 'netem, which link.backend asks for' };
  if (spec.vflood.guestModule === 'bpf' && guestsUsing(spec, usesVflood).size > 0)
    yield { capability: 'bpf', what: 'BPF congestion control, which vflood.guestModule asks for' };
  if (guestsOf(spec).some(([, { image }]) => image))
    yield {
      capability: 'images',
      what: "a Docker engine (`--docker`), which a guest's image needs",
    };
  for (const [, kind, settings] of kindsIn(spec)) yield* kind.needs?.(settings, spec) ?? [];
}
