import type { ResultSource } from '../library/result-source.ts';
import type { Result } from '../protocol/result/result.ts';
import { isSameSpec } from '../protocol/spec/resolve-spec.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { VERSION } from '../util/installation.ts';

const MAX_CANDIDATES = 100;

interface Earlier {
  reusable?: Result;
  /** For the user: which experiment is reused, or why one that completed is not. */
  remark?: string;
}

/** Finds a stored result of the same spec, so that an interrupted reproduction can resume. */
export async function findEarlier(spec: Spec, experiments: ResultSource): Promise<Earlier> {
  const page = await experiments.list({
    limit: MAX_CANDIDATES,
    offset: 0,
    state: ['completed'],
    search: spec.name,
  });
  let remark: string | undefined;
  for (const { id } of page.experiments.filter(({ name }) => name === spec.name)) {
    const result = await experiments.read(id);
    if (!isSameSpec(result.spec, spec)) continue;
    if (result.version !== VERSION)
      remark ??= `again, since ${id} was run by release ${result.version}`;
    else if (!result.method) remark ??= `again, since the intervals of ${id} are not over runs`;
    else if (result.points.some(({ fidelity }) => fidelity.verdict === 'invalid')) {
      remark ??= `again, since ${id} has an invalid point`;
    } else return { reusable: result, remark: `already done as ${id}` };
  }
  return { remark };
}
