import type { Standing, Tally } from '../../analysis/breaking-point.ts';
import { type FieldRange, written } from '../../protocol/spec/reading/spec-range.ts';
import { sum } from '../../util/statistics.ts';

/** What `vflood find` found, in plain sentences. */
export function describeSearch(
  range: FieldRange,
  { holds, fails, isNoisy, next }: Standing,
  tallies: Tally[],
): string {
  const count = (outcome: 'held' | 'failed', some: Tally[]): number =>
    sum(some.map((each) => each[outcome]));
  const triesIn = (some: Tally[]): number => count('held', some) + count('failed', some);
  const at = (tally: Tally): string =>
    `${written(range, tally.value)} (${triesIn([tally])} of ${triesIn([tally])} tries)`;
  const whole = `${range.path} from ${written(range, range.low)} to ${written(range, range.high)}`;
  const unsettled = next === undefined ? '' : ' The search was cut short; raise --max-tries.';
  const tried = `${count('failed', tallies)} of ${triesIn(tallies)} tries failed`;
  if (!holds || !fails) {
    if (!isNoisy)
      return `There is no breaking point in ${whole}: the expectations ${holds ? 'held' : 'failed'} in all ${triesIn(tallies)} tries.${unsettled}`;
    const sure = holds ? ` They hold at ${at(holds)}.` : fails ? ` They fail at ${at(fails)}.` : '';
    return `There is no clear breaking point in ${whole}: the expectations are noisy, and ${tried}.${sure} Widen the range, or add repetitions.${unsettled}`;
  }
  const inner = tallies.filter(({ value }) => (value - holds.value) * (value - fails.value) < 0);
  const noise = isNoisy
    ? ` Between them the outcome varies: ${count('failed', inner)} of ${triesIn(inner)} tries failed.`
    : '';
  return `The expectations hold with ${range.path} at ${at(holds)}, and fail at ${at(fails)}.${noise}${unsettled}`;
}
