import { junitXml } from '../analysis/junit.ts';
import { expectationsText } from '../analysis/wording/expectations.ts';
import { shownState } from '../analysis/wording/labels.ts';
import type { Session } from '../library/session.ts';
import type { SourceOptions } from '../library/stored-results.ts';
import type { Result } from '../protocol/result/result.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { requireWritable, writeOutput } from './files.ts';
import { describeResult } from './output/result-text.ts';
import { print, tell, toJson } from './output/terminal.ts';
import { failUnlessCompleted, withTestbed } from './session.ts';

export interface OutcomeOptions extends SourceOptions {
  json?: boolean;
  junit?: string;
  quiet?: boolean;
}

function printOutcome(result: Result, { client }: Session, options: OutcomeOptions): void {
  const { json, server, data } = options;
  if (json) {
    print(toJson(result));
    const state = shownState(result);
    const cause = state === 'unmet' ? [expectationsText(result)] : [state, result.error];
    if (state !== 'completed') tell([result.spec.name, ...cause].filter(Boolean).join(': '));
    return;
  }
  print(describeResult(result));
  tell(
    `\nKept ${server === undefined ? `in ${data}` : client.place}. "vflood report" draws charts; ` +
      '"vflood show --all" and "vflood export" give the rest.',
  );
  if (result.state === 'cancelled') tell(`"vflood resume ${result.id}" goes on from here.`);
}

/** What `run` and `resume` share: they follow one experiment, and give its outcome. */
export async function followToOutcome(
  options: OutcomeOptions & { onlySpec?: Spec },
  follow: (session: Session) => Promise<Result>,
): Promise<void> {
  const { junit, quiet } = options;
  if (junit !== undefined) await requireWritable(junit);
  await withTestbed({ ...options, shows: quiet ? 'progress' : 'output' }, async (session) => {
    const result = failUnlessCompleted(await follow(session), session);
    printOutcome(result, session, options);
    if (junit !== undefined) await writeOutput(junit, [junitXml(result)]);
  });
}
