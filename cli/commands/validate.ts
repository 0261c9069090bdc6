import { formatDuration, formatRuns, plural } from '../../analysis/wording/format.ts';
import { loadSpec, type SpecOptions } from '../load-spec.ts';
import { oneLine, print, toJson } from '../output/terminal.ts';

export async function validate(
  name: string,
  options: SpecOptions & { json?: boolean },
): Promise<void> {
  const checked = await loadSpec(name, options);
  const { spec, estimatedSec } = checked;
  if (options.json) return print(toJson(spec));
  const hosts = plural(Object.keys(spec.hosts).length, 'host');
  const size = `${formatRuns(checked, `${spec.workload.kind} run`)} on ${hosts}`;
  const time = estimatedSec === null ? '' : `, about ${formatDuration(estimatedSec)}`;
  print(`${oneLine(spec.name)} is valid: ${size}${time}.`);
}
