import { BadInput } from '../library/errors.ts';
import { presetText } from '../orchestrator/presets.ts';
import { isVirtualized } from '../protocol/spec/host.ts';
import { MODELS, type ModelName } from '../protocol/spec/models/table.ts';
import { readDocument, readSpec } from '../protocol/spec/reading/read-spec.ts';
import type { Spec, SpecInput } from '../protocol/spec/spec.ts';
import { suggest } from '../util/suggest.ts';
import { STUDIES, type Study } from './studies.ts';

/** The paper's account of its host, which every preset of the evaluation has. */
const PRESETS_OWN = 'turns';

/** One experiment to run: a study under one model. */
export interface Part {
  study: Study;
  spec: Spec;
}

function chooseStudies(presets: string[]): Study[] {
  const known = STUDIES.map(({ preset }) => preset);
  const unknown = presets.find((preset) => !known.includes(preset));
  if (unknown)
    throw new BadInput(`"${unknown}" is not part of the evaluation; it has ${known.join(', ')}`);
  return STUDIES.filter(({ preset }) => presets.length === 0 || presets.includes(preset));
}

function chooseModels(typed: string | undefined): string[] {
  if (typed === undefined) return [PRESETS_OWN, 'xen-2011' satisfies ModelName];
  const known = [PRESETS_OWN, ...Object.keys(MODELS)];
  const name = typed.trim().toLowerCase();
  if (!known.includes(name))
    throw new BadInput(`no model is named "${typed}"; ${suggest(name, known)}`);
  return [name];
}

/** What puts every virtualized host of a study under a model. */
function overridesFor(model: string, { preset }: Study, text: string): string[] {
  if (model === PRESETS_OWN) return [];
  const { hosts } = readDocument(text) as SpecInput;
  const virtualized = Object.entries(hosts).filter(([, host]) => isVirtualized(host));
  const likes = virtualized.map(([name]) => `hosts.${name}.like=${model}`);
  return [`name=${preset}-${model}`, ...likes];
}

async function partsOf(study: Study, quick: boolean, models: string[]): Promise<Part[]> {
  const text = await presetText(study.preset);
  const cuts = [...study.cuts, ...(quick ? study.quick : [])];
  return models.map((model) => ({
    study,
    spec: readSpec(text, [...overridesFor(model, study, text), ...cuts]),
  }));
}

/** The experiments behind the named presets or, if none is named, behind the whole evaluation. */
export async function chooseParts(
  presets: string[],
  quick: boolean,
  model?: string,
): Promise<Part[]> {
  const models = chooseModels(model);
  const parts = chooseStudies(presets).map((study) => partsOf(study, quick, models));
  return (await Promise.all(parts)).flat();
}
