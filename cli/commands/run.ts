import { shownState } from '../../analysis/wording/labels.ts';
import { loadSpec, type SpecOptions } from '../load-spec.ts';
import { describeResult } from '../output/result-text.ts';
import { print, tell, toJson } from '../output/terminal.ts';
import { runOrFail, withTestbed } from '../session.ts';

export async function run(name: string, options: SpecOptions & { json?: boolean }): Promise<void> {
  const { spec } = await loadSpec(name, options);
  await withTestbed({ ...options, onlySpec: spec }, async (session): Promise<void> => {
    const result = await runOrFail(spec, session);
    if (options.json) {
      print(toJson(result));
      const state = shownState(result);
      if (state !== 'completed')
        tell(`${spec.name}: ${[state, result.error].filter(Boolean).join(': ')}`);
    } else {
      print(describeResult(result));
      const place = options.server === undefined ? `in ${options.data}` : session.client.place;
      tell(
        `\nKept ${place}. "vflood report" draws charts; ` +
          '"vflood show --all" and "vflood export" give the rest.',
      );
    }
  });
}
