import { resumeExperiment } from '../../library/session.ts';
import { openExperiments, requireId, type SourceOptions } from '../../library/stored-results.ts';
import { printOutcome } from '../output/outcome.ts';
import { failUnlessCompleted, withTestbed } from '../session.ts';

export async function resume(
  name: string,
  options: SourceOptions & { json?: boolean },
): Promise<void> {
  const id = await requireId(await openExperiments(options), name);
  await withTestbed(options, async (session): Promise<void> => {
    const result = await resumeExperiment(id, session);
    printOutcome(failUnlessCompleted(result, session), session, options);
  });
}
