import type { ResultSource } from '../library/result-source.ts';
import type { Finding } from '../protocol/result/finding.ts';
import type { Result, Run } from '../protocol/result/result.ts';
import { isVirtualized } from '../protocol/spec/host.ts';
import { NO_DATA } from './judge.ts';
import type { Study } from './studies.ts';

/** Judges each of a study's claims by the result of its experiment. */
export function findingsOf(
  { source, claims }: Study,
  result: Result,
  experiments: ResultSource,
): Promise<Finding[]> {
  const readEvidence = async (run: Run, name: string): Promise<unknown> => {
    const content = await experiments.readArtifact(result.id, run.id, name);
    return JSON.parse(new TextDecoder().decode(content));
  };
  const verdicts = result.points.map(({ fidelity }) => fidelity.verdict);
  const { like, scheduler = '' } = Object.values(result.spec.hosts).find(isVirtualized) ?? {};
  const shared = {
    source,
    model: like ?? scheduler,
    scheduler,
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
