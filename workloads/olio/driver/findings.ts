import type { Observations } from '../../../protocol/result/evidence.ts';
import type { OperationRow } from '../../../protocol/spec/workloads/kind.ts';
import {
  OLIO_OPERATIONS,
  type OlioWorkload,
  TIME_PARTS,
} from '../../../protocol/spec/workloads/olio.ts';
import { quantile, sum } from '../../../util/statistics.ts';
import type { Measurements } from '../../workload.ts';
import { audit } from './audit.ts';
import { responseMsOf } from './meter.ts';
import type { Cost, Tally, Totals } from './tally.ts';
import type { EndedOperation } from './user-loop.ts';

/** A run of hours would otherwise store millions of response times. */
const MAX_VALUES = 100_000;
const MAX_DRIVER_BUSY = 0.7;
const MAX_P90_LATENESS_MS = 20;
/** Operations that began before steady state do not count. More than this share raises a doubt. */
const MAX_UNCOUNTED_SHARE = 0.15;
const STALLED_MS = 30_000;

const SERIES = { correlated: true, centre: 'mean' } as const;

function rounded(ms: number): number {
  return Math.round(ms * 100) / 100;
}

/** All are 0 when there are no values. */
function percentiles(valuesMs: number[]): Pick<OperationRow, 'medianMs' | 'p90Ms' | 'p99Ms'> {
  const sorted = Float64Array.from(valuesMs).sort();
  const at = (share: number): number => (sorted.length > 0 ? rounded(quantile(sorted, share)) : 0);
  return { medianMs: at(0.5), p90Ms: at(0.9), p99Ms: at(0.99) };
}

/**
 * A rate for each block, whose mean is the counted rate. The operations that began too early to count
 * are taken off all blocks alike: taken off where they ended, they would leave a dip at the start
 * that reads as noise.
 */
function rates({ endsPerBlock, responsesMs }: Totals, blockMs: number): number[] {
  const countedShare = responsesMs.length / Math.max(1, sum(endsPerBlock));
  return endsPerBlock.map((ends) => (ends * countedShare * 1000) / blockMs);
}

function observationsOf(prefix: string, totals: Totals, blockMs: number): [string, Observations][] {
  const stride = Math.ceil(totals.responsesMs.length / MAX_VALUES);
  const responsesMs = totals.responsesMs.filter((_, index) => index % stride === 0).map(rounded);
  const metrics: [string, Observations][] = [
    [`${prefix}opsPerSec`, { ...SERIES, values: rates(totals, blockMs), better: 'higher' }],
    [`${prefix}responseMs`, { ...SERIES, values: responsesMs, better: 'lower' }],
  ];
  return metrics.filter(([, { values }]) => values.length > 0);
}

/** Averages runs of consecutive values into at most `groups` values with the same mean. */
function groupMeans(values: number[], groups: number): number[] {
  const count = Math.min(groups, values.length);
  const boundary = (group: number): number => Math.floor((group * values.length) / count);
  const groupSum = (group: number): number =>
    sum(values.slice(boundary(group), boundary(group + 1)));
  return Array.from({ length: count }, (_, group) => (groupSum(group) * count) / values.length);
}

/** Where the mean operation's time goes, and how many requests it makes. */
function breakdownOf({ costs, all }: Tally): [string, Observations][] {
  if (costs.length === 0) return [];
  const metric = (name: string, read: (cost: Cost) => number): [string, Observations] => [
    name,
    { ...SERIES, values: groupMeans(costs.map(read), all.endsPerBlock.length), better: 'lower' },
  ];
  return [
    ...TIME_PARTS.map((part) => metric(`time.${part}Ms`, ({ spentMs }) => spentMs[part])),
    metric('requestsPerOp', ({ requests }) => requests),
    metric('databaseCallsPerOp', ({ calls }) => calls.database),
    metric('nfsCallsPerOp', ({ calls }) => calls.files),
  ];
}

function* doubtsAbout(tally: Tally, driverBusy: number, nowMs: number): Generator<string> {
  const remedy = 'use fewer users or a longer meanDelay, or give the driver a machine of its own';
  if (driverBusy > MAX_DRIVER_BUSY) {
    yield `Olio's driver was busy ${Math.round(100 * driverBusy)} % of the time, ` +
      `so it may be the limit; ${remedy}`;
  }
  const { p90Ms } = percentiles(tally.latenessesMs);
  if (p90Ms > MAX_P90_LATENESS_MS) {
    yield `Olio's driver started a tenth of its operations ` +
      `${Math.round(p90Ms)} ms late or more; ${remedy}`;
  }
  const stalled = [...tally.underWay].filter(({ atMs }) => nowMs - atMs > STALLED_MS);
  if (stalled.length > 0) {
    yield `${stalled.length} operations had been under way for over ${STALLED_MS / 1000} s ` +
      'when the run ended, and are in no figure; lengthen workload.rampDown to see how they end';
  }
  const ended = sum(tally.all.endsPerBlock);
  const uncounted = 1 - tally.all.responsesMs.length / Math.max(1, ended);
  if (ended === 0)
    yield 'no operation succeeded in steady state; ' +
      'see the failures, or lengthen workload.steady';
  else if (uncounted > MAX_UNCOUNTED_SHARE) {
    yield `${Math.round(100 * uncounted)} % of the operations that ended in steady state ` +
      'began before it and do not count, so ops/s is too low; ' +
      'lengthen workload.steady, or set workload.counting to ends';
  }
}

/** `driverBusy` is the share of steady state in which the driver's one thread had work. */
export function findingsOf(
  tally: Tally,
  settings: OlioWorkload,
  driverBusy: number,
  nowMs: number,
): Measurements {
  const { all, byOperation, blockMs } = tally;
  const operations = OLIO_OPERATIONS.map((operation): OperationRow => {
    const { responsesMs, failed } = byOperation[operation];
    const count = responsesMs.length;
    const meanMs = rounded(sum(responsesMs) / (count || 1));
    return { operation, count, failed, meanMs, ...percentiles(responsesMs) };
  });
  const failures = [...tally.failures]
    .map(([reason, count]) => ({ reason, count }))
    .sort((a, b) => b.count - a.count);
  return {
    observations: Object.fromEntries([
      ...observationsOf('', all, blockMs),
      ['failedOps', { values: [sum(tally.failures.values())], better: 'lower', centre: 'mean' }],
      ...OLIO_OPERATIONS.flatMap((operation) =>
        observationsOf(`${operation}.`, byOperation[operation], blockMs),
      ),
      ...breakdownOf(tally),
    ]),
    olio: { operations, audit: audit(tally, settings), failures },
    doubts: [...doubtsAbout(tally, driverBusy, nowMs)],
  };
}

/** One point of the live charts, from the operations that ended in `spanMs`. */
export function sampleOf(attempts: EndedOperation[], spanMs: number): Record<string, number> {
  const responsesMs = attempts.filter(({ failure }) => failure === undefined).map(responseMsOf);
  const { medianMs, p90Ms, p99Ms } = percentiles(responsesMs);
  return {
    opsPerSec: (responsesMs.length * 1000) / spanMs,
    failedOps: attempts.length - responsesMs.length,
    ...(responsesMs.length > 0 && {
      responseP50Ms: medianMs,
      responseP90Ms: p90Ms,
      responseP99Ms: p99Ms,
    }),
  };
}
