import { type Standing, standingOf, type Tally, withTry } from '../../analysis/breaking-point.ts';
import { expectationsText } from '../../analysis/wording/expectations.ts';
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

/** So many in a row mean that the machine is too busy, and not that it was unlucky. */
const MOST_INVALID_TRIES = 3;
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

function outcomeText(result: Result): string {
  if (result.state !== 'completed') return `the run failed: ${result.error?.split('\n')[0]}`;
  if (result.verdict === 'invalid') return 'invalid, so it does not count';
  const doubt = result.verdict === 'degraded' ? ' (degraded)' : '';
  return `${expectationsText(result)}${doubt}`;
}

/** Undefined if it was interrupted. */
async function search(
  range: ReturnType<typeof readRange>,
  specAt: SpecAt,
  maxTries: number,
  session: TerminalSession,
): Promise<{ tallies: Tally[]; standing: Standing } | undefined> {
  let tallies: Tally[] = [];
  let [invalidInARow, hasCompleted] = [0, false];
  for (let tries = 0; ; tries++) {
    const standing = standingOf(tallies, range);
    const value = standing.next;
    if (value === undefined || tries === maxTries) return { tallies, standing };
    const { held = 0, failed = 0 } = tallies.find((each) => each.value === value) ?? {};
    const result = await runExperiment(specAt(value, held + failed), session);
    if (session.signal.aborted) return undefined;
    if (result.state === 'cancelled') throw new Error(`experiment ${result.id} was cancelled`);
    session.display.say(oneLine(`${range.path}=${written(range, value)}: ${outcomeText(result)}`));
    const isComplete = result.state === 'completed';
    hasCompleted ||= isComplete;
    if (!hasCompleted && tries > 0)
      throw new Error(`the runs fail at both ends of the range: ${result.error}`);
    invalidInARow = isComplete && result.verdict === 'invalid' ? invalidInARow + 1 : 0;
    if (invalidInARow === MOST_INVALID_TRIES)
      throw new Error(
        `the machine does not keep to the model; "vflood show ${result.id}" says why`,
      );
    if (invalidInARow === 0)
      tallies = withTry(tallies, value, isComplete && result.asExpected === true);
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
    const summary = describeSearch(range, found.standing, found.tallies);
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
