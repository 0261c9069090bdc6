import type { Expectation, Result } from '../../protocol/result/result.ts';
import { formatNumber, plural } from './format.ts';
import { pointLabel } from './labels.ts';
import { isWhollyInvalid, metricsOf } from './metrics.ts';

/** Such as "p99 of latency below 50". */
export function demandText({ metric, stat, above, below }: Expectation): string {
  const bounds = Object.entries({ above, below }).filter(([, bound]) => bound !== undefined);
  return `${stat} of ${metric} ${bounds.map((each) => each.join(' ')).join(' and ')}`;
}

/** With all its digits where rounding would put it on a bound or across one. */
export function figureText(result: Result, { metric, value, above, below }: Expectation): string {
  if (value === null) return 'not measured';
  const isClose = [above, below].some(
    (bound) => value !== bound && formatNumber(bound) === formatNumber(value),
  );
  const { unit = '' } = metricsOf(result).find(({ name }) => name === metric) ?? {};
  return `${isClose ? value : formatNumber(value)} ${unit}`.trim();
}

/** Empty if the experiment has only one point. */
export function placeText({ spec, points }: Result, { point }: Expectation): string {
  const own = points[point];
  return own && points.length > 1 ? pointLabel(spec, own) : '';
}

/** Why an expectation that held may have had it too easy, if so. */
export function caveatOf({ points }: Result): string | undefined {
  const runs = points.flatMap((point) => point.runs);
  if (runs.some(({ incidents }) => incidents.some(({ missed }) => missed)))
    return 'an event never happened';
  return points.some(isWhollyInvalid) ? 'the machine did not keep to the model' : undefined;
}

/** A clause on how the expectations fared, if there are any. */
export function expectationsText(result: Result): string | undefined {
  const [text, caveat] = [outcomesText(result), caveatOf(result)];
  return text && caveat ? `${text}; but ${caveat}` : text;
}

function outcomesText(result: Result): string | undefined {
  const { expectations = [] } = result;
  const unmet = expectations.filter(({ held }) => !held);
  const [first = expectations[0]] = unmet;
  if (!first) return undefined;
  const isAlone = expectations.length === 1;
  if (unmet.length === 0 && !isAlone) return `all ${expectations.length} expectations held`;
  const outcome = isAlone
    ? `the expectation ${first.held ? 'held' : 'failed'}`
    : `${unmet.length} of ${plural(expectations.length, 'expectation')} failed`;
  const place = placeText(result, first);
  return `${outcome}: ${demandText(first)}${place && ` with ${place}`}, which was ${figureText(result, first)}`;
}
