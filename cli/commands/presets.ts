import { formatDuration, formatRuns } from '../../analysis/wording/format.ts';
import { BadInput } from '../../library/errors.ts';
import { loadPresets } from '../../orchestrator/presets.ts';
import type { Preset } from '../../protocol/api.ts';
import { suggest } from '../../util/suggest.ts';
import { print, styled, toJson, wrapped } from '../output/terminal.ts';

function describePreset(preset: Preset): string {
  const { name, description, workload, estimatedSec } = preset;
  const time = estimatedSec === null ? '' : `, about ${formatDuration(estimatedSec)}`;
  const size = styled('dim', formatRuns(preset, `${workload} run`) + time);
  return `${styled('bold', name)}  ${size}\n  ${wrapped(description, 2)}`;
}

export async function presets(
  name: string | undefined,
  { json }: { json?: boolean },
): Promise<void> {
  const all = await loadPresets();
  if (name === undefined)
    return print(json ? toJson({ presets: all }) : all.map(describePreset).join('\n'));
  const preset = all.find((each) => each.name === name);
  if (!preset)
    throw new BadInput(
      `no preset is named "${name}"; ${suggest(
        name,
        all.map((each) => each.name),
      )}`,
    );
  print(json ? toJson(preset) : preset.text.trimEnd());
}
