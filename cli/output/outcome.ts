import { shownState } from '../../analysis/wording/labels.ts';
import type { Session } from '../../library/session.ts';
import type { SourceOptions } from '../../library/stored-results.ts';
import type { Result } from '../../protocol/result/result.ts';
import { describeResult } from './result-text.ts';
import { print, tell, toJson } from './terminal.ts';

/** What `run` and `resume` print at their end. */
export function printOutcome(
  result: Result,
  { client }: Session,
  { json, server, data }: SourceOptions & { json?: boolean },
): void {
  if (json) {
    print(toJson(result));
    const state = shownState(result);
    if (state !== 'completed')
      tell(`${result.spec.name}: ${[state, result.error].filter(Boolean).join(': ')}`);
    return;
  }
  print(describeResult(result));
  tell(
    `\nKept ${server === undefined ? `in ${data}` : client.place}. "vflood report" draws charts; ` +
      '"vflood show --all" and "vflood export" give the rest.',
  );
  if (result.state === 'cancelled') tell(`"vflood resume ${result.id}" goes on from here.`);
}
