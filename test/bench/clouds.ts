import { GOOGLE_QUARTER_CPU, LAMBDA_128_MB, percentNear } from '../support/measured-quotas.ts';
import type { SeenStalls } from '../support/stall-probe.ts';
import type { TestbedClient } from '../support/testbed.ts';
import { median, quantileOf, type Row } from './row.ts';
import { isWithin, spinOn } from './spinner.ts';

/*
 * `clouds`: a program spins for 10 s under each model, and its gaps count as stalls.
 */

const SPIN_SEC = 10;

function medianRows(
  like: string,
  { gapsMs, runsMs }: Omit<SeenStalls, 'share'>,
  { stallMs, medianRunMs }: { stallMs: { median: number }; medianRunMs: number },
): Row[] {
  return [
    { measure: 'gap', modelMs: median(gapsMs), realMs: stallMs.median },
    { measure: 'turn', modelMs: median(runsMs), realMs: medianRunMs },
  ].map((pair) => ({
    what: `The median ${pair.measure} under \`${like}\``,
    measured: `${pair.modelMs.toFixed(2)} ms`,
    baseline: `${pair.realMs} ms`,
    pairs: [{ model: 'Lambda and Google', ...pair }],
    target: { text: 'within a tenth', isMet: isWithin(0.1, pair.modelMs, pair.realMs) },
  }));
}

async function lambda(testbed: TestbedClient): Promise<Row[]> {
  const { gapsMs, runsMs } = await spinOn(testbed, { like: 'lambda-128mb' }, SPIN_SEC);
  const modes = Object.entries(LAMBDA_128_MB.modes).map(([lengthMs, percent]): Row => {
    const seen = percentNear(gapsMs, Number(lengthMs));
    return {
      what: `Stalls of ${lengthMs} ms under \`lambda-128mb\``,
      measured: `${seen.toFixed(1)} % of ${gapsMs.length}`,
      baseline: `Lambda: ${percent} %`,
      target: { text: 'within 5 points', isMet: Math.abs(seen - percent) <= 5 },
    };
  });
  return [...modes, ...medianRows('lambda-128mb', { gapsMs, runsMs }, LAMBDA_128_MB)];
}

async function google(testbed: TestbedClient): Promise<Row[]> {
  const like = 'google-functions-quarter-cpu';
  const { stallMs, share } = GOOGLE_QUARTER_CPU;
  const seen = await spinOn(testbed, { like }, SPIN_SEC);
  const row = (what: string, measured: number, reference: number, unit: string): Row => ({
    what: `${what} under \`${like}\``,
    measured: `${measured.toFixed(1)} ${unit}`,
    baseline: `${reference.toFixed(1)} ${unit}`,
  });
  return [
    ...medianRows(like, seen, GOOGLE_QUARTER_CPU),
    row('The stall at p90', quantileOf(seen.gapsMs, 0.9), stallMs.p90, 'ms'),
    // Google also has gaps of about 1 ms, and seconds without any. No quota makes those.
    row('The stall at p10', quantileOf(seen.gapsMs, 0.1), stallMs.p10, 'ms'),
    row('The share of a CPU', 100 * seen.share, 100 * share, '%'),
  ];
}

/** A spinning program under two named models, against published recordings from two clouds. */
export async function againstClouds(testbed: TestbedClient): Promise<Row[]> {
  return [...(await lambda(testbed)), ...(await google(testbed))];
}
