import { findResult, openExperiments, type SourceOptions } from '../../library/stored-results.ts';
import { describeResult } from '../output/result-text.ts';
import { print, toJson } from '../output/terminal.ts';

export async function show(
  name: string,
  options: SourceOptions & { all?: boolean; json?: boolean },
): Promise<void> {
  const result = await findResult(await openExperiments(options), name);
  print(options.json ? toJson(result) : describeResult(result, options.all));
}
