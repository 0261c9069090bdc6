import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ResultSource } from '../../library/result-source.ts';
import {
  findId,
  findResult,
  openExperiments,
  type SourceOptions,
} from '../../library/stored-results.ts';
import type { Finding } from '../../protocol/result/finding.ts';
import type { Result } from '../../protocol/result/result.ts';
import { STANDARD_STREAM, writeOutput } from '../files.ts';
import { renderReport } from '../output/render-report.ts';
import { tell, warn } from '../output/terminal.ts';

/** Drops the traces of a result read from a file, if the source at hand does not hold them. */
async function withoutLostTraces(result: Result, experiments: ResultSource): Promise<Result> {
  const runs = result.points.flatMap((point) => point.runs);
  const hasTraces = runs.some(({ artifacts }) => artifacts.some(({ kind }) => kind === 'trace'));
  if (!hasTraces || (await findId(experiments, result.id)) === result.id) return result;
  warn(
    `the traces of ${result.id} are not ${experiments.place}, ` +
      `so the report has no flow inspector for it`,
  );
  const points = result.points.map((point) => ({
    ...point,
    runs: point.runs.map((run) => ({ ...run, artifacts: [] })),
  }));
  return { ...result, points };
}

/** By default a report goes in the data folder or, with a server, in the working folder. */
export function reportPath(
  { output, server, data }: SourceOptions & { output?: string },
  fileName: string,
): string {
  return output ?? (server === undefined ? join(data, fileName) : fileName);
}

export async function writeReport(
  results: Result[],
  experiments: ResultSource,
  file: string,
  findings?: Finding[],
): Promise<void> {
  const shown = await Promise.all(results.map((result) => withoutLostTraces(result, experiments)));
  const page = await renderReport(
    shown,
    (result, run, { name }) => experiments.readArtifact(result.id, run.id, name),
    findings,
  );
  await writeOutput(file, [page]);
  if (file !== STANDARD_STREAM) tell(`The report is at ${pathToFileURL(file)}`);
}

export async function report(
  names: string[],
  options: SourceOptions & { output: string },
): Promise<void> {
  const experiments = await openExperiments(options);
  await writeReport(
    await Promise.all(names.map((name) => findResult(experiments, name))),
    experiments,
    options.output,
  );
}
