import { loadSpec, type SpecOptions } from '../load-spec.ts';
import { printOutcome } from '../output/outcome.ts';
import { runOrFail, withTestbed } from '../session.ts';

export async function run(name: string, options: SpecOptions & { json?: boolean }): Promise<void> {
  const { spec } = await loadSpec(name, options);
  await withTestbed({ ...options, onlySpec: spec }, async (session): Promise<void> => {
    printOutcome(await runOrFail(spec, session), session, options);
  });
}
