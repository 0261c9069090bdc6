import { runExperiment } from '../../library/session.ts';
import { loadSpec, type SpecOptions } from '../load-spec.ts';
import { followToOutcome, type OutcomeOptions } from '../outcome.ts';

export async function run(name: string, options: SpecOptions & OutcomeOptions): Promise<void> {
  const { spec } = await loadSpec(name, options);
  await followToOutcome({ ...options, onlySpec: spec }, (session) => runExperiment(spec, session));
}
