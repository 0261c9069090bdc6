import { isFinished, type Point, type Result } from '../../protocol/result/result.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { expectationsText } from '../wording/expectations.ts';
import { formatInterval, plural } from '../wording/format.ts';
import { pointLabel } from '../wording/labels.ts';
import { isWhollyInvalid } from '../wording/metrics.ts';
import { hasInterval } from '../wording/outcome.ts';
import { clausesOf, kindOf } from './clauses.ts';
import {
  brief,
  type Contrast,
  costContrasts,
  gainContrasts,
  headlinesOf,
  nameOf,
  valueText,
} from './contrast.ts';

const MOST_SENTENCES = 5;
const MOST_PLAIN_FIGURES = 3;
/** With this many comparisons for each one that shows a change, chance may well be its cause. */
const COMPARISONS_PER_FLUKE = 5;

const EARLIER_METHOD =
  'these figures are as an earlier release stored them: with fewer than five repetitions its ' +
  'bootstrap took the values within a run to be independent, so its intervals can be far too ' +
  'narrow, and a new run gives sound ones';

/** Why the result has no finding at all, if so. */
function whyNothing(result: Result): string | undefined {
  const tried = result.points.filter(({ runs }) => runs.some(({ state }) => state === 'completed'));
  if (tried.length === 0)
    return isFinished(result.state)
      ? 'no run completed, so there is no finding'
      : 'no run has completed yet';
  if (tried.every(isWhollyInvalid))
    return 'every run is invalid: the machine did not keep to the model, so there is no finding';
  if (headlinesOf(result).length === 0) return 'no metric was measured, so nothing is compared';
  return undefined;
}

/** What would give an interval to a figure that rests on one run. Nothing while more may come. */
function remedyFor({ state, points }: Result): string | undefined {
  if (!isFinished(state)) return undefined;
  const hadMore = points.some(({ runs }) => runs.length > 1);
  return hadMore ? 'a new experiment, in which more of the runs count' : 'repetitions: 5';
}

/** For a result in which nothing is compared. */
function plainFigures(result: Result, remedy: string | undefined): string[] {
  const { spec, points, method } = result;
  const metrics = headlinesOf(result);
  const clauseOf = (point: Point, metric: Metric): string[] => {
    const summary = point.metrics[metric.name];
    if (!summary || isWhollyInvalid(point)) return [];
    const where = points.length > 1 ? `with ${brief(pointLabel(spec, point))}, ` : '';
    const figure = `${where}the ${summary.centre} of ${nameOf(metric)} is ${valueText(summary, metric)}`;
    if (!method) return [figure];
    if (!hasInterval(summary))
      return [`${figure} in one run, which gives no interval${remedy ? `; try ${remedy}` : ''}`];
    const runs = plural(summary.resampled?.count ?? 0, 'run');
    return [`${figure} (95% interval ${formatInterval(summary.ci95)}, from ${runs})`];
  };
  const clauses = points.flatMap((point) => metrics.flatMap((metric) => clauseOf(point, metric)));
  const more = clauses.splice(MOST_PLAIN_FIGURES).length;
  return more > 0 ? [...clauses, `the tables give ${plural(more, 'more figure')}`] : clauses;
}

function* caveats(result: Result, contrasts: Contrast[]): Generator<string> {
  const { state, points, progress } = result;
  const { runsFinished, runsTotal, settling } = progress;
  if (!isFinished(state)) yield `this is how it stands after ${runsFinished} of ${runsTotal} runs`;
  else if (state !== 'completed')
    yield `the experiment ${state === 'failed' ? state : 'was cancelled'}, so runs are missing`;
  else if (settling && settling.settled < settling.figures) {
    yield `the budget of ${settling.atMost} repetitions was spent ` +
      `with ${settling.settled} of ${plural(settling.figures, 'figure')} settled`;
  }
  const invalid = points.filter(isWhollyInvalid).length;
  if (invalid > 0)
    yield `${invalid} of ${points.length} points had only invalid runs, and cannot be compared`;
  if (!result.method) yield EARLIER_METHOD;
  const changes = contrasts.filter(({ gain }) => gain?.runs && gain.distinguishable).length;
  if (changes > 0 && contrasts.length >= changes * COMPARISONS_PER_FLUKE)
    yield 'chance alone makes about one comparison in twenty look like a change';
}

/** Joins the last clauses until there is room for all. */
function sentencesOf(clauses: string[], room: number): string[] {
  const fitted = [...clauses.slice(0, room - 1), clauses.slice(room - 1).join('; ')];
  return fitted.filter(Boolean).map((text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`);
}

/**
 * Where there is no room for every comparison, the first metric may still have a sentence for each
 * of its own. The other metrics share one, which leaves out costs that tell the same story.
 */
function firstMetricInFull(
  costs: Contrast[],
  gains: Contrast[],
  remedy: string | undefined,
  most: number,
): string[] | undefined {
  const all = [...costs, ...gains];
  const leading = all.filter(({ metric }) => metric.name === all[0]?.metric.name);
  if (all.length <= most || leading.length >= most) return undefined;
  const [otherCosts = [], otherGains = []] = [costs, gains].map((contrasts) =>
    contrasts.filter((each) => !leading.includes(each)),
  );
  const toldKinds = costs.filter((cost) => leading.includes(cost)).map(kindOf);
  const untoldCosts = otherCosts.filter((cost) => !toldKinds.includes(kindOf(cost)));
  const [name, ...moreNames] = new Set(otherGains.map(({ metric }) => nameOf(metric)));
  const others = [
    ...clausesOf(untoldCosts, 1, remedy, 'other comparisons with unshared'),
    ...clausesOf(
      otherGains,
      1,
      remedy,
      `comparisons of ${moreNames.length ? 'other metrics' : name}`,
    ),
  ];
  return [...clausesOf(leading, leading.length, remedy), others.join('; ')].filter(Boolean);
}

/** What was found, in at most so many sentences: what sharing costs, the gains, and any caveat. */
function findings(result: Result, most: number): string[] {
  const nothing = whyNothing(result);
  if (nothing) return sentencesOf([nothing], 1);
  const remedy = remedyFor(result);
  const [costs, gains] = [costContrasts(result), gainContrasts(result)];
  const last = sentencesOf([...caveats(result, gains)], 1);
  const inFull = firstMetricInFull(costs, gains, remedy, most);
  if (inFull) return [...sentencesOf(inFull, most - last.length), ...last];
  const costRoom = gains.length > 2 ? 1 : 2;
  const first = sentencesOf(
    clausesOf(costs, costRoom, remedy, 'comparisons with unshared'),
    costRoom,
  );
  const room = most - first.length - last.length;
  const clauses =
    costs.length + gains.length > 0 ? clausesOf(gains, room, remedy) : plainFigures(result, remedy);
  return [...first, ...sentencesOf(clauses, room), ...last];
}

function summarize(result: Result): string[] {
  const lead = sentencesOf([expectationsText(result) ?? ''], 1);
  return [...lead, ...findings(result, MOST_SENTENCES - lead.length)];
}

/** The result with its summary, which goes near the top for those who read the JSON. */
export function summarized(result: Result): Result {
  const { formatVersion, id, state, ...rest } = result;
  return { formatVersion, id, state, summary: result.summary ?? summarize(result), ...rest };
}
