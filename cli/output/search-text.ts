import { type Standing, type Tally, triesOf } from '../../analysis/breaking-point.ts';
import { type FieldRange, written } from '../../protocol/spec/reading/spec-range.ts';
import { sum } from '../../util/statistics.ts';

/** What `vflood find` found, in plain sentences. */
export function describeSearch(
  range: FieldRange,
  { holds, fails, isNoisy, next }: Standing,
  tallies: Tally[],
): string {
  const triesIn = (some: Tally[]): number => sum(some.map(triesOf));
  const failuresIn = (some: Tally[]): string =>
    `${sum(some.map(({ failed }) => failed))} of ${triesIn(some)} tries failed`;
  const at = (tally: Tally): string =>
    `${written(range, tally.value)} (${triesOf(tally)} of ${triesOf(tally)} tries)`;
  const whole = `${range.path} from ${written(range, range.low)} to ${written(range, range.high)}`;
  const unsettled = next === undefined ? '' : ' The search was cut short; raise --max-tries.';
  if (!holds || !fails) {
    if (!isNoisy)
      return `There is no breaking point in ${whole}: the expectations ${holds ? 'held' : 'failed'} in all ${triesIn(tallies)} tries.${unsettled}`;
    const sure = holds ? ` They hold at ${at(holds)}.` : fails ? ` They fail at ${at(fails)}.` : '';
    return `There is no clear breaking point in ${whole}: the expectations are noisy, and ${failuresIn(tallies)}.${sure} Widen the range, or add repetitions.${unsettled}`;
  }
  const inner = tallies.filter(({ value }) => (value - holds.value) * (value - fails.value) < 0);
  const noise = isNoisy ? ` Between them the outcome varies: ${failuresIn(inner)}.` : '';
  return `The expectations hold with ${range.path} at ${at(holds)}, and fail at ${at(fails)}.${noise}${unsettled}`;
}
