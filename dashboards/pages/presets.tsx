import type { VNode } from 'preact';
import { formatDuration, formatRuns } from '../../analysis/wording/format.ts';
import type { Preset } from '../../protocol/api.ts';
import { listPresets, startPreset } from '../client/api.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { Anchor, type Option, Picker } from '../ui/controls.tsx';
import { Section } from '../ui/layout.tsx';
import { experimentHref, href, useRoute } from '../ui/route.ts';
import { Await } from '../ui/states.tsx';
import { useLoaded } from '../ui/use-loaded.ts';

type Group = 'start' | 'paper' | 'more';

/** In the order in which a newcomer might try them. */
const FIRST_PRESETS = ['olio', 'flow-inspector', 'short-flows', 'olio-paper'];
const GROUPS: (Option & { value: Group })[] = [
  { value: 'start', label: 'Start here' },
  { value: 'paper', label: "The paper's figures" },
  { value: 'more', label: 'More' },
];

export async function runPreset(name: string, view?: string): Promise<void> {
  location.hash = experimentHref((await startPreset(name)).id, view);
}

export function sizeText(size: Pick<Preset, 'runs' | 'mostRuns' | 'estimatedSec'>): string {
  const { estimatedSec } = size;
  const time =
    estimatedSec === null
      ? 'as long as its programs take'
      : `about ${formatDuration(estimatedSec)}`;
  return `${formatRuns(size)} · ${time}`;
}

function PresetRow({ preset }: { preset: Preset }): VNode {
  const { name, description } = preset;
  const view = name === 'flow-inspector' ? 'flows' : undefined;
  return (
    <li>
      <div>
        <h3>
          {name} <span class="muted">{sizeText(preset)}</span>
        </h3>
        <p>{description}</p>
      </div>
      <Anchor
        text="Edit"
        class="button quiet"
        to={href(['new'], { preset: name })}
        aria-label={`Edit ${name}`}
      />
      <ActionButton
        text="Run"
        label={`Run ${name}`}
        action={(): Promise<void> => runPreset(name, view)}
      />
    </li>
  );
}

function groupOf({ name }: Preset): Group {
  if (FIRST_PRESETS.includes(name)) return 'start';
  return name.startsWith('paper-') ? 'paper' : 'more';
}

/** "paper-figure-4" comes before "paper-figure-10". */
function inOrder(a: Preset, b: Preset): number {
  return (
    FIRST_PRESETS.indexOf(a.name) - FIRST_PRESETS.indexOf(b.name) ||
    a.name.localeCompare(b.name, 'en', { numeric: true })
  );
}

export function Presets(): VNode {
  const presets = useLoaded('presets', listPresets);
  const { query } = useRoute();
  const group = GROUPS.find(({ value }) => value === query.get('presets'))?.value ?? 'start';
  return (
    <Section
      title="Presets"
      tools={<Picker label="Group" param="presets" value={group} options={GROUPS} />}
    >
      <Await loaded={presets} what="the presets">
        {(all): VNode => (
          <ul class="rows card">
            {all
              .filter((preset) => groupOf(preset) === group)
              .sort(inOrder)
              .map((preset) => (
                <PresetRow key={preset.name} preset={preset} />
              ))}
          </ul>
        )}
      </Await>
    </Section>
  );
}
