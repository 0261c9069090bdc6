import { toMs } from '../../../protocol/spec/units.ts';
import {
  OLIO_OPERATIONS,
  type OlioOperation,
  type OlioReport,
  type OlioWorkload,
} from '../../../protocol/spec/workloads/olio.ts';
import { quantile } from '../../../util/statistics.ts';
import { stationaryPercents } from './mix.ts';
import type { Summed, Tally } from './tally.ts';

type Verdict = OlioReport['audit'][number];

const P90_LIMIT_MS: Record<OlioOperation, number> = {
  HomePage: 1000,
  Login: 1000,
  TagSearch: 2000,
  EventDetail: 2000,
  PersonDetail: 2000,
  AddPerson: 3000,
  AddEvent: 4000,
};
const MIX_TOLERANCE_POINTS = 2;
const DELAY_TOLERANCE_PERCENT = 2;
/** Olio allows 5.25 s per user and operation, for its mean cycle of 5 s. */
const LITTLE_TOLERANCE = 1.05;

interface Bounds {
  min?: number;
  max?: number;
}

/** With no operation to measure, `value` is NaN and the rule fails. */
function judge(rule: string, value: number, unit: string, { min, max }: Bounds): Verdict {
  const show = (figure = 0): string => `${Number(figure.toFixed(2))}${unit && ` ${unit}`}`;
  const oneSided = min === undefined ? `at most ${show(max)}` : `at least ${show(min)}`;
  return {
    rule,
    target: min === undefined || max === undefined ? oneSided : `${show(min)} to ${show(max)}`,
    measured: Number.isFinite(value) ? show(value) : 'no operations',
    passed:
      value >= (min ?? Number.NEGATIVE_INFINITY) && value <= (max ?? Number.POSITIVE_INFINITY),
  };
}

function judgeMix({ all, byOperation }: Tally): Verdict[] {
  const expected = stationaryPercents();
  return OLIO_OPERATIONS.map((operation, index) => {
    const percent = (100 * byOperation[operation].responsesMs.length) / all.responsesMs.length;
    const target = expected[index] ?? 0;
    const min = Math.max(0, target - MIX_TOLERANCE_POINTS);
    const max = target + MIX_TOLERANCE_POINTS;
    return judge(`${operation}: share of the mix`, percent, '%', { min, max });
  });
}

function judgeResponses({ byOperation }: Tally): Verdict[] {
  return OLIO_OPERATIONS.map((operation) => {
    const sorted = Float64Array.from(byOperation[operation].responsesMs).sort();
    const p90Ms = sorted.length > 0 ? Math.ceil(quantile(sorted, 0.9)) : Number.NaN;
    return judge(`${operation}: 90th percentile`, p90Ms, 'ms', { max: P90_LIMIT_MS[operation] });
  });
}

/**
 * Olio's own session lengths give just under 3 images fetched, so a sound site often fails that.
 */
function judgeContent({ byOperation }: Tally): Verdict[] {
  const per = (operation: OlioOperation, field: Summed): number =>
    byOperation[operation][field] / byOperation[operation].responsesMs.length;
  const attendingPercent = 100 * per('EventDetail', 'attendeesAdded');
  const homeImages = per('HomePage', 'imagesReferenced');
  return [
    judge('EventDetail: views that add an attendee', attendingPercent, '%', { min: 6 }),
    judge('EventDetail: images referenced', per('EventDetail', 'imagesReferenced'), '', { min: 1 }),
    judge('TagSearch: images referenced', per('TagSearch', 'imagesReferenced'), '', { min: 0.01 }),
    judge('HomePage: images referenced', homeImages, '', { min: 9.5, max: 10.5 }),
    judge('HomePage: images fetched', per('HomePage', 'imagesFetched'), '', { min: 3 }),
    judge('HomePage: image bytes fetched', per('HomePage', 'imageBytes'), 'B', { min: 15_000 }),
  ];
}

/** Whether the users kept to their cycle. Think time cannot be overrun, nor a 0 s cycle kept. */
function judgeCycle(
  { all, byOperation, steadyMs }: Tally,
  { pacing, meanDelay, users }: OlioWorkload,
): Verdict[] {
  if (pacing === 'think' || toMs(meanDelay) === 0) return [];
  const overruns = OLIO_OPERATIONS.map((operation) => {
    const { actualDelayMs, drawnDelayMs } = byOperation[operation];
    const percent = 100 * (actualDelayMs / drawnDelayMs - 1);
    return judge(`${operation}: cycle longer than drawn`, percent, '%', {
      max: DELAY_TOLERANCE_PERCENT,
    });
  });
  const cycleSec = (users * steadyMs) / 1000 / all.responsesMs.length;
  return [
    ...overruns,
    judge('Users ÷ ops/s', cycleSec, 's', { max: (LITTLE_TOLERANCE * toMs(meanDelay)) / 1000 }),
  ];
}

/** Faban's and Olio's rules for a run that may be published as a benchmark score. */
export function audit(tally: Tally, settings: OlioWorkload): Verdict[] {
  return [
    ...judgeMix(tally),
    ...judgeResponses(tally),
    ...judgeCycle(tally, settings),
    ...judgeContent(tally),
  ];
}
