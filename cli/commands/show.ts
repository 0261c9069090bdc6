import { findResult, openExperiments, type SourceOptions } from '../experiments.ts';
import { describeResult } from '../result-text.ts';
import { print, toJson } from '../terminal.ts';

export async function show(
  name: string,
  options: SourceOptions & { all?: boolean; json?: boolean },
): Promise<void> {
  const result = await findResult(await openExperiments(options), name);
  print(options.json ? toJson(result) : describeResult(result, options.all));
}
