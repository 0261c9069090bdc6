/*
 * What a busy loop saw under CPU quotas, summarised from the recordings of Changyuan Lin, Yuanzhi Ma
 * and Mohammad Shahrad, "Demystifying Serverless Costs on Public Platforms" (EuroSys 2026):
 * github.com/ubc-cirrus-lab/demystifying-serverless-costs, doi:10.5281/zenodo.17162822, MIT licence.
 * Gaps count from 0.5 ms. The clouds' settings are the authors' inference.
 */

/** The percentage of stalls that have each length, in whole ms. */
export type Modes = Record<number, number>;

function quota(quotaMs: number, periodMs: number, tickMs: number) {
  return { quota: `${quotaMs}ms`, period: `${periodMs}ms`, tick: `${tickMs}ms`, phase: '0ms' };
}

export const LAMBDA_128_MB = {
  bandwidth: quota(1.447, 20, 4),
  modes: { 56: 74.8, 36: 24.7 },
  stallMs: { median: 56.05 },
  medianRunMs: 3.94,
};

export const GOOGLE_QUARTER_CPU = {
  bandwidth: quota(25, 100, 1),
  stallMs: { p10: 2.17, median: 73.93, p90: 75.92 },
  medianRunMs: 25.72,
  share: 0.2905,
};

/** The authors' own VM, whose settings are known. */
export const LOCAL_QUOTAS: { bandwidth: ReturnType<typeof quota>; modes: Modes }[] = [
  { bandwidth: quota(2.5, 10, 4), modes: { 8: 33.7, 6: 33.6, 16: 32.6 } },
  { bandwidth: quota(5, 10, 4), modes: { 4: 37.7, 6: 37.3, 2: 12.5, 8: 12.3 } },
  { bandwidth: quota(5, 20, 4), modes: { 16: 74.2, 12: 24.9 } },
  { bandwidth: quota(10, 20, 4), modes: { 8: 49.8, 12: 49.5 } },
  { bandwidth: quota(25, 100, 4), modes: { 76: 72.4, 72: 25.8 } },
  { bandwidth: quota(1.447, 20, 1), modes: { 19: 53.9, 18: 46 } },
  { bandwidth: quota(5, 10, 1), modes: { 5: 98.4, 4: 1.5 } },
  { bandwidth: { ...quota(1.447, 20, 4), phase: '3.6ms' }, modes: { 36: 50.6, 56: 47.5 } },
];

export function percentNear(stallsMs: number[], lengthMs: number) {
  const near = stallsMs.filter((stallMs) => Math.abs(stallMs - lengthMs) <= 0.5);
  return (100 * near.length) / stallsMs.length;
}
