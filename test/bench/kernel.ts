import { mean, sum } from '../../util/statistics.ts';
import type { TestbedClient } from '../support/testbed.ts';
import {
  readBaseSliceMs,
  readTickMs,
  readWeight,
  spinBesideThreads,
  spinUnderQuota,
} from './real-kernel.ts';
import { quantileOf, type Row } from './row.ts';
import { isWithin, spinOn } from './spinner.ts';

/*
 * `kernel`: a program spins for 4 s under the model, and then pinned to one CPU of this machine.
 * Its gaps from 0.5 ms count as stalls. The model gets the kernel's tick and base slice (4 and
 * 1.4 ms for docs/models.md), and the phase that the real cgroup drew. A quantile may be off by 5
 * points of rank, if the mean agrees too.
 *
 * The set-ups that the page leaves out gave these medians, p90s and means, as model / kernel in ms:
 * - 10 in 20 ms: 9.6 / 9.5, 13.6 / 13.5 and 9.8 / 10.0
 * - 13 in 40 ms: 25.7 / 25.6, 29.7 / 29.6 and 25.2 / 27.0
 * - kvm beside 2: 8.05 / 8.02, 8.10 / 8.03 and 8.00 / 8.03
 * - At nice 5 beside 2: 24.1 / 24.0, 25.3 / 28.0 (on a step between two lengths) and 24.7 / 24.4
 */

const SPIN_SEC = 4;
/** Each period is a whole number of ticks at any usual rate, so that a cgroup has one phase. */
const QUOTAS = [
  { quotaUs: 1447, periodUs: 20_000 },
  { quotaUs: 5000, periodUs: 20_000 },
  { quotaUs: 10_000, periodUs: 20_000 },
  { quotaUs: 13_000, periodUs: 40_000 },
  { quotaUs: 25_000, periodUs: 100_000 },
];
const CROWDS = [
  { count: 1, nice: 0 },
  { count: 2, nice: 0 },
  { count: 5, nice: 0 },
  { count: 2, nice: 5 },
  { count: 4, nice: -3 },
];
/** A quantile that falls this near the step between two modes may land on either by chance. */
const RANK_MARGIN = 0.05;

/** Where the real quantile lies on a step, the row shows both sides, and either counts. */
function compareAt(share: number, modelMs: number[], realMs: number[]) {
  const [model, real] = [quantileOf(modelMs, share), quantileOf(realMs, share)];
  const [low, high] = [-RANK_MARGIN, RANK_MARGIN].map((by) => quantileOf(realMs, share + by));
  const isOnStep = !isWithin(0.1, high!, low!);
  return {
    model: model.toFixed(2),
    real:
      real.toFixed(2) + (isOnStep ? ` (a step: ${low!.toFixed(1)} to ${high!.toFixed(1)})` : ''),
    isMet: isOnStep ? model >= 0.9 * low! && model <= 1.1 * high! : isWithin(0.1, model, real),
  };
}

/** The mean has no steps, so it catches modes in the wrong proportions. */
function compare(model: string, what: string, modelMs: number[], realMs: number[]): Row {
  const [median, p90] = [compareAt(0.5, modelMs, realMs), compareAt(0.9, modelMs, realMs)];
  return {
    what,
    measured: `median ${median.model}, p90 ${p90.model}, mean ${mean(modelMs).toFixed(2)} ms`,
    baseline: `median ${median.real}, p90 ${p90.real}, mean ${mean(realMs).toFixed(2)} ms`,
    pairs: [{ model, measure: 'gap', modelMs: mean(modelMs), realMs: mean(realMs) }],
    target: {
      text: 'each within a tenth',
      isMet: median.isMet && p90.isMet && isWithin(0.1, mean(modelMs), mean(realMs)),
    },
  };
}

/**
 * The kernel draws a cgroup's phase and does not tell it. A run lasts from a period's start to a
 * tick, so the phase is what runs leave over whole ticks. That fixes no stall's number of ticks.
 */
function phaseMsOf(runsMs: number[], tickMs: number) {
  const restsMs = runsMs.map((runMs) => runMs % tickMs);
  const apartMs = (a: number, b: number) => Math.min(Math.abs(a - b), tickMs - Math.abs(a - b));
  const spreadMs = (restMs: number) => sum(restsMs.map((other) => apartMs(restMs, other)));
  return restsMs.reduce((best, restMs) => (spreadMs(restMs) < spreadMs(best) ? restMs : best));
}

export async function bandwidthAgainstKernel(testbed: TestbedClient) {
  const tickMs = await readTickMs();
  const rows: Row[] = [];
  for (const cap of QUOTAS) {
    const real = await spinUnderQuota(cap, SPIN_SEC);
    const bandwidth = {
      quota: `${cap.quotaUs / 1000}ms`,
      period: `${cap.periodUs / 1000}ms`,
      tick: `${tickMs}ms`,
      phase: `${Math.floor(100 * phaseMsOf(real.runsMs, tickMs)) / 100}ms`,
    };
    const model = await spinOn(testbed, { scheduler: 'bandwidth', bandwidth }, SPIN_SEC);
    const { quota, period, tick, phase } = bandwidth;
    const what = `Stalls under \`bandwidth\`, ${quota} in ${period}, tick ${tick}, phase ${phase}`;
    rows.push(compare('bandwidth', what, model.gapsMs, real.gapsMs));
  }
  return rows;
}

export async function eevdfAgainstKernel(testbed: TestbedClient) {
  const eevdf = { tick: `${await readTickMs()}ms`, baseSlice: `${await readBaseSliceMs()}ms` };
  const rows: Row[] = [];
  for (const { count, nice } of CROWDS) {
    const real = await spinBesideThreads(count, nice, SPIN_SEC);
    const neighbours = { count, load: '100%', weight: await readWeight(0) };
    const guests = { vm: { weight: await readWeight(nice) } };
    const model = await spinOn(testbed, { like: 'kvm', eevdf, neighbours, guests }, SPIN_SEC);
    const what = `Stalls under \`eevdf\`, at nice ${nice} beside ${count}, slice ${eevdf.baseSlice}`;
    rows.push(compare('kvm', what, model.gapsMs, real.gapsMs));
  }
  return rows;
}

/** A spinning program under each model, and under the same settings of this machine's kernel. */
export async function againstKernel(testbed: TestbedClient): Promise<Row[]> {
  return [...(await bandwidthAgainstKernel(testbed)), ...(await eevdfAgainstKernel(testbed))];
}
