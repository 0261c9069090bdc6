import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { estimateExperiment } from '../analysis/duration.ts';
import type { Preset } from '../protocol/api.ts';
import { readSpec } from '../protocol/spec/reading/read-spec.ts';
import { pointsOf } from '../protocol/spec/resolve-spec.ts';
import { PACKAGE_ROOT } from '../util/installation.ts';
import { Refusal } from './refusal.ts';
import { namesIn } from './store/files.ts';

const FOLDER = join(PACKAGE_ROOT, 'experiments');

export async function presetNames(): Promise<string[]> {
  const files = (await namesIn(FOLDER)).filter((file) => file.endsWith('.yaml'));
  return files.map((file) => basename(file, '.yaml')).sort();
}

export async function presetText(name: string): Promise<string> {
  const names = await presetNames();
  if (!names.includes(name)) {
    throw new Refusal(
      'bad-request',
      `preset: none is named "${name}"; there are ${names.join(', ')}`,
    );
  }
  return readFile(join(FOLDER, `${name}.yaml`), 'utf8');
}

async function loadPreset(name: string): Promise<Preset> {
  const text = await presetText(name);
  const spec = readSpec(text);
  const size = estimateExperiment(pointsOf(spec));
  return { name, description: spec.description ?? '', workload: spec.workload.kind, ...size, text };
}

export async function loadPresets(): Promise<Preset[]> {
  return Promise.all((await presetNames()).map(loadPreset));
}
