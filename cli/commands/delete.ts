import { openExperiments, requireId, type SourceOptions } from '../../library/stored-results.ts';
import { oneLine, print } from '../output/terminal.ts';

export async function deleteExperiments(names: string[], options: SourceOptions): Promise<void> {
  const experiments = await openExperiments(options);
  // All are found first, so that a slip in one name deletes nothing.
  const ids = new Set<string>();
  for (const name of names) ids.add(await requireId(experiments, name));
  for (const id of ids) {
    await experiments.delete(id);
    print(oneLine(`${id} is deleted.`));
  }
}
