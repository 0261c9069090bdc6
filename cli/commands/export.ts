import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { csvLines } from '../../analysis/csv.ts';
import { junitXml } from '../../analysis/junit.ts';
import { plural } from '../../analysis/wording/format.ts';
import type { ResultSource } from '../../library/result-source.ts';
import { findResult, openExperiments, type SourceOptions } from '../../library/stored-results.ts';
import { giveToSudoUser } from '../../library/sudo-user.ts';
import { artifactSchema } from '../../protocol/result/evidence.ts';
import type { Result } from '../../protocol/result/result.ts';
import { STANDARD_STREAM, writeOutput } from '../files.ts';
import { harmless, tell, toJson, warn } from '../output/terminal.ts';

interface Options extends SourceOptions {
  format?: 'json' | 'csv' | 'values' | 'junit';
  output: string;
  artifacts?: string;
}

const FORMATS: Record<Required<Options>['format'], (result: Result) => Iterable<string>> = {
  json: (result) => [toJson(result), '\n'],
  csv: (result) => csvLines(result, 'summary'),
  values: (result) => csvLines(result, 'values'),
  junit: (result) => [junitXml(result)],
};

async function copyArtifacts(
  result: Result,
  experiments: ResultSource,
  folder: string,
): Promise<void> {
  await mkdir(folder, { recursive: true });
  let count = 0;
  for (const run of result.points.flatMap((point) => point.runs)) {
    for (const { name } of run.artifacts) {
      // The run's id and the name come from a server or a file, so they might lead out of `folder`.
      const file = `${run.id}-${name}`;
      if (!artifactSchema.shape.name.safeParse(file).success)
        throw new Error(`"${file}" is not a safe file name`);
      await writeOutput(
        join(folder, file),
        await experiments.readArtifact(result.id, run.id, name),
      );
      count++;
    }
  }
  giveToSudoUser(folder, warn);
  const advice = count === 0 ? ' A spec asks for them with "evidence" or "collect".' : '';
  tell(`Copied ${plural(count, 'file')} to ${folder}.${advice}`);
}

export async function exportResult(name: string, options: Options): Promise<void> {
  const { output, format = /\.csv$/i.test(output) ? 'csv' : 'json' } = options;
  const experiments = await openExperiments(options);
  const result = await findResult(experiments, name);
  const lines = FORMATS[format](result);
  const isOnScreen = output === STANDARD_STREAM && process.stdout.isTTY;
  await writeOutput(
    output,
    isOnScreen ? [...lines].map((line) => harmless(line.replace(/\r\n$/, '\n'))) : lines,
  );
  if (options.artifacts !== undefined) await copyArtifacts(result, experiments, options.artifacts);
}
