import type { ResultSource, SourceOptions } from '../../library/result-source.ts';
import { presetText } from '../../orchestrator/presets.ts';
import type { Finding } from '../../protocol/result/finding.ts';
import type { Result } from '../../protocol/result/result.ts';
import { readSpec } from '../../protocol/spec/reading/read-spec.ts';
import type { Spec } from '../../protocol/spec/spec.ts';
import { NO_DATA } from '../../reproduction/judge.ts';
import { findEarlier } from '../../reproduction/resume.ts';
import { STUDIES, type Study } from '../../reproduction/studies.ts';
import { BadInput } from '../exit.ts';
import { oneLine, print, styled, toJson, wrapped } from '../output/terminal.ts';
import { runExperiment, withTestbed } from '../session.ts';
import { reportPath, writeReport } from './report.ts';

interface Options extends SourceOptions {
  quick?: boolean;
  fresh?: boolean;
  json?: boolean;
  output?: string;
}

interface Part {
  study: Study;
  spec: Spec;
}

const REPORT_FILE = 'reproduction.html';

function chooseStudies(presets: string[]): Study[] {
  const known = STUDIES.map(({ preset }) => preset);
  const unknown = presets.find((preset) => !known.includes(preset));
  if (unknown)
    throw new BadInput(`"${unknown}" is not part of the evaluation; it has ${known.join(', ')}`);
  return STUDIES.filter(({ preset }) => presets.length === 0 || presets.includes(preset));
}

export async function partsOf(study: Study, quick: boolean): Promise<Part[]> {
  const text = await presetText(study.preset);
  const underCredit = ['hosts.server.scheduler=credit', `name=${study.preset}-credit`];
  return (study.bothSchedulers ? [[], underCredit] : [[]]).map((overrides) => ({
    study,
    spec: readSpec(text, [...overrides, ...(quick ? study.quick : [])]),
  }));
}

function findingsOf(
  { source, claims }: Study,
  result: Result,
  experiments: ResultSource,
): Promise<Finding[]> {
  const readEvidence = async (name: string): Promise<unknown> => {
    const content = await experiments.readArtifact(
      result.id,
      result.points[0]?.runs[0]?.id ?? '',
      name,
    );
    return JSON.parse(new TextDecoder().decode(content));
  };
  const verdicts = result.points.map(({ fidelity }) => fidelity.verdict);
  const shared = {
    source,
    scheduler: Object.values(result.spec.hosts)[0]?.scheduler ?? '',
    fidelity:
      (['invalid', 'degraded'] as const).find((verdict) => verdicts.includes(verdict)) ??
      ('good' as const),
    experimentId: result.id,
  };
  const failure = { ...NO_DATA, measured: `${result.state}: ${result.error}` };
  return Promise.all(
    claims.map(async ({ claim, paper, judge }): Promise<Finding> => {
      const judgement = result.state === 'completed' ? await judge(result, readEvidence) : failure;
      return { ...shared, claim, paper, ...judgement };
    }),
  );
}

function describeFinding({
  source,
  scheduler,
  claim,
  paper,
  measured,
  agreement,
  fidelity,
}: Finding): string {
  const doubt = fidelity === 'good' ? '' : `; some runs were ${fidelity}`;
  const lines = [`${styled('bold', agreement.padEnd(7))}  ${source} under ${scheduler}: ${claim}`];
  lines.push(wrapped(`paper: ${paper}`, 9), wrapped(`here:  ${oneLine(measured)}${doubt}`, 9));
  return lines.join(`\n${' '.repeat(9)}`);
}

export async function reproduce(presets: string[], options: Options): Promise<void> {
  const parts = (
    await Promise.all(chooseStudies(presets).map((study) => partsOf(study, options.quick === true)))
  ).flat();
  await withTestbed(options, async (session): Promise<void> => {
    const { client, display, interruption } = session;
    const results: Result[] = [];
    const findings: Finding[] = [];
    for (const [index, { study, spec }] of parts.entries()) {
      const { reusable, remark } = options.fresh ? {} : await findEarlier(spec, client);
      display.note(`${index + 1} of ${parts.length}: ${spec.name}${remark ? `, ${remark}` : ''}`);
      const result = reusable ?? (await runExperiment(spec, session));
      if (interruption.signal.aborted)
        return display.note('Interrupted. Without --fresh, the next call goes on from here.');
      const found = await findingsOf(study, result, client);
      display.clear();
      if (!options.json) print(found.map(describeFinding).join('\n'));
      results.push(result);
      findings.push(...found);
    }
    if (options.json) print(toJson({ findings }));
    await writeReport(results, client, reportPath(options, REPORT_FILE), findings);
  });
}
