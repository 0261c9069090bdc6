import { estimateExperiment } from '../../analysis/duration.ts';
import { formatDuration, plural } from '../../analysis/wording/format.ts';
import { expandSweep } from '../../protocol/spec/resolve-spec.ts';
import { loadSpec, type SpecOptions } from '../load-spec.ts';
import { oneLine, print, toJson } from '../output/terminal.ts';

export async function validate(
  name: string,
  options: SpecOptions & { json?: boolean },
): Promise<void> {
  const spec = await loadSpec(name, options);
  if (options.json) return print(toJson(spec));
  const { runs, estimatedSec } = estimateExperiment(expandSweep(spec));
  const size = `${plural(runs, `${spec.workload.kind} run`)} on ${plural(Object.keys(spec.hosts).length, 'host')}`;
  print(
    `${oneLine(spec.name)} is valid: ${size}${estimatedSec === null ? '' : `, about ${formatDuration(estimatedSec)}`}.`,
  );
}
