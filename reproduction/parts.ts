import { BadInput } from '../library/errors.ts';
import { presetText } from '../orchestrator/presets.ts';
import { readSpec } from '../protocol/spec/reading/read-spec.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { STUDIES, type Study } from './studies.ts';

/** One experiment to run: a study under one scheduler. */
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

export async function partsOf(study: Study, quick: boolean): Promise<Part[]> {
  const text = await presetText(study.preset);
  const underCredit = ['hosts.server.scheduler=credit', `name=${study.preset}-credit`];
  return (study.bothSchedulers ? [[], underCredit] : [[]]).map((overrides) => ({
    study,
    spec: readSpec(text, [...overrides, ...(quick ? study.quick : [])]),
  }));
}

/** The experiments behind the named presets or, if none is named, behind the whole evaluation. */
export async function chooseParts(presets: string[], quick: boolean): Promise<Part[]> {
  return (await Promise.all(chooseStudies(presets).map((study) => partsOf(study, quick)))).flat();
}
