import { resumeExperiment } from '../../library/session.ts';
import { openExperiments, requireId } from '../../library/stored-results.ts';
import { followToOutcome, type OutcomeOptions } from '../outcome.ts';

export async function resume(name: string, options: OutcomeOptions): Promise<void> {
  const id = await requireId(await openExperiments(options), name);
  await followToOutcome(options, (session) => resumeExperiment(id, session));
}
