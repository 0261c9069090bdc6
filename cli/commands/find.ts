import {
  type Standing,
  standingOf,
  type Tally,
  tallyAt,
  triesOf,
  withTry,
} from '../../analysis/breaking-point.ts';
import { caveatOf, expectationsText } from '../../analysis/wording/expectations.ts';
import { BadInput } from '../../library/errors.ts';
import { runExperiment } from '../../library/session.ts';
import { generatedText } from '../../library/spec/spec-text.ts';
import type { Result } from '../../protocol/result/result.ts';
import { percentage } from '../../protocol/spec/fields.ts';
import { type FieldRange, parseRange, written } from '../../protocol/spec/reading/spec-range.ts';
import type { Spec } from '../../protocol/spec/spec.ts';
import { toFraction } from '../../protocol/spec/units.ts';
import { messageOf } from '../../util/errors.ts';
import { checkNamedSpec, findSpecText, type SpecOptions } from '../load-spec.ts';
import { describeSearch } from '../output/search-text.ts';
import { oneLine, print, toJson } from '../output/terminal.ts';
import { type TerminalSession, withTestbed } from '../session.ts';

interface Options extends SpecOptions {
  vary: string;
  within: string;
  maxTries: number;
  json?: boolean;
}

/** So many in a row mean that the machine is too busy or broken, and not that it was unlucky. */
const MOST_LOST_TRIES = 3;
const MOST_NAME_CHARACTERS = 200;

type SpecAt = (value: number, earlierTries: number) => Spec;

function readRange({ vary, within }: Options): FieldRange & { within: number } {
  const { data, error } = percentage('0.1%').safeParse(within);
  if (error) throw new BadInput(`--within: ${error.issues[0]?.message}`);
  try {
    return { ...parseRange(vary), within: toFraction(data) };
  } catch (cause) {
    throw new BadInput(`--vary ${vary}: ${messageOf(cause)}`);
  }
}

/** The files are read once, so that an edit during the search does not change what it is about. */
async function prepare(name: string, range: FieldRange, options: Options): Promise<SpecAt> {
  const setting = (value: number): string => `${range.path}=${written(range, value)}`;
  const text = await findSpecText(name, options);
  const { spec } = checkNamedSpec(name, text, [...(options.set ?? []), setting(range.high)]);
  if (!spec.expect?.length) {
    throw new BadInput(
      `${name} has no "expect", so nothing can break; add one such as [{ metric: NAME, below: 100 }]`,
    );
  }
  const whole = { ...generatedText(spec), folder: text.folder };
  return (value, earlierTries): Spec => {
    const own = checkNamedSpec(name, whole, [setting(value)], (): void => {}).spec;
    const title = `${own.name} at ${setting(value)}`.slice(-MOST_NAME_CHARACTERS);
    return { ...own, name: title, seed: own.seed + earlierTries };
  };
}

/** A run that its workload fails is not tried again, and one that the testbed fails is, twice. */
function saysNothing({ state, verdict, points }: Result): boolean {
  if (state === 'completed') return verdict === 'invalid';
  const failed = points.flatMap(({ runs }) => runs).filter((run) => run.state === 'failed');
  return failed.every(({ retries = [] }) => retries.length > 1);
}

function outcomeText(result: Result): string {
  const cause = result.error?.split('\n')[0];
  if (saysNothing(result)) return `it does not count: ${cause ?? 'it is invalid'}`;
  if (result.state !== 'completed') return `the run failed: ${cause}`;
  return `${expectationsText(result)}${result.verdict === 'degraded' ? ' (degraded)' : ''}`;
}

/** Undefined if it was interrupted. */
async function search(
  range: ReturnType<typeof readRange>,
  specAt: SpecAt,
  maxTries: number,
  session: TerminalSession,
): Promise<{ tallies: Tally[]; standing: Standing; caveat: string | undefined } | undefined> {
  let tallies: Tally[] = [];
  let [lostInARow, hasCompleted] = [0, false];
  let caveat: string | undefined;
  for (let tries = 0; ; tries++) {
    const standing = standingOf(tallies, range);
    const value = standing.next;
    if (value === undefined || tries === maxTries) return { tallies, standing, caveat };
    const result = await runExperiment(specAt(value, triesOf(tallyAt(tallies, value))), session);
    if (session.signal.aborted) return undefined;
    if (result.state === 'cancelled') throw new Error(`experiment ${result.id} was cancelled`);
    session.display.say(oneLine(`${range.path}=${written(range, value)}: ${outcomeText(result)}`));
    if (saysNothing(result)) {
      if (++lostInARow < MOST_LOST_TRIES) continue;
      throw new Error(`the testbed cannot run it faithfully; "vflood show ${result.id}" says why`);
    }
    lostInARow = 0;
    const isComplete = result.state === 'completed';
    hasCompleted ||= isComplete;
    if (!hasCompleted && tallies.length > 0)
      throw new Error(`the runs fail at both ends of the range: ${result.error}`);
    const hasHeld = isComplete && result.asExpected === true;
    if (hasHeld) caveat ??= caveatOf(result);
    tallies = withTry(tallies, value, hasHeld);
  }
}

export async function find(name: string, options: Options): Promise<void> {
  const range = readRange(options);
  const specAt = await prepare(name, range, options);
  specAt(range.low, 0);
  const onlySpec = specAt(range.high, 0);
  await withTestbed({ ...options, onlySpec, shows: 'little' }, async (session): Promise<void> => {
    const found = await search(range, specAt, options.maxTries, session);
    session.display.clear();
    if (!found) return;
    const { holds, fails, isNoisy, next } = found.standing;
    const doubt = found.caveat ? ` But in some tries that held, ${found.caveat}.` : '';
    const summary = describeSearch(range, found.standing, found.tallies) + doubt;
    const asWritten = (tally?: Tally): string | number | null =>
      tally ? written(range, tally.value) : null;
    const tries = found.tallies.map((each) => ({ ...each, value: asWritten(each) }));
    const answer = { holds: asWritten(holds), fails: asWritten(fails), noisy: isNoisy };
    print(
      options.json
        ? toJson({ ...answer, settled: next === undefined, summary, tries })
        : oneLine(summary),
    );
  });
}
