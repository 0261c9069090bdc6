import { GOOGLE_QUARTER_CPU, LAMBDA_128_MB, percentNear } from '../support/measured-quotas.ts';
import type { TestbedClient } from '../support/testbed.ts';
import { median, type Row } from './row.ts';
import { isWithin, quantileOf, spinOn } from './spinner.ts';

const SPIN_SEC = 10;

async function lambda(testbed: TestbedClient): Promise<Row[]> {
  const { bandwidth, modes } = LAMBDA_128_MB;
  const { gapsMs } = await spinOn(testbed, { scheduler: 'bandwidth', bandwidth }, SPIN_SEC);
  return Object.entries(modes).map(([lengthMs, percent]) => {
    const seen = percentNear(gapsMs, Number(lengthMs));
    return {
      what: `Stalls of ${lengthMs} ms with the settings of Lambda at 128 MB`,
      measured: `${seen.toFixed(1)} % of ${gapsMs.length}`,
      baseline: `Lambda: ${percent} %`,
      target: { text: 'within 5 points', isMet: Math.abs(seen - percent) <= 5 },
    };
  });
}

async function google(testbed: TestbedClient): Promise<Row[]> {
  const { bandwidth, stallMs, medianRunMs, share } = GOOGLE_QUARTER_CPU;
  const seen = await spinOn(testbed, { scheduler: 'bandwidth', bandwidth }, SPIN_SEC);
  const row = (what: string, measured: number, reference: number, unit: string): Row => ({
    what: `${what} with the settings of Google's quarter CPU`,
    measured: `${measured.toFixed(1)} ${unit}`,
    baseline: `Google: ${reference.toFixed(1)} ${unit}`,
  });
  const judged = (what: string, measuredMs: number, referenceMs: number): Row => ({
    ...row(what, measuredMs, referenceMs, 'ms'),
    target: { text: 'within a tenth', isMet: isWithin(0.1, measuredMs, referenceMs) },
  });
  return [
    judged('The median stall', median(seen.gapsMs), stallMs.median),
    judged('The stall at p90', quantileOf(seen.gapsMs, 0.9), stallMs.p90),
    judged('The median run', median(seen.runsMs), medianRunMs),
    // Google also has gaps of about 1 ms, and seconds without any. No quota makes those.
    row('The stall at p10', quantileOf(seen.gapsMs, 0.1), stallMs.p10, 'ms'),
    row('The share of a CPU', 100 * seen.share, 100 * share, '%'),
  ];
}

/** A spinning program under `bandwidth`, against published recordings from two clouds. */
export async function againstClouds(testbed: TestbedClient): Promise<Row[]> {
  return [...(await lambda(testbed)), ...(await google(testbed))];
}
