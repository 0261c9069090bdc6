import { formatRatio } from '../../../analysis/wording/format.ts';
import { withOwnTestbed } from '../../support/testbed.ts';
import type { Row } from '../row.ts';
import { Comparison, MOST_REPEATS } from './comparison.ts';
import { type Options, readOptions } from './options.ts';
import { describeRepeats, rowsOf } from './rows.ts';
import { Runner } from './runner.ts';
import { describeSetUp, type SetUp } from './set-up.ts';
import { sweptSpecOf, type Variant } from './spec.ts';

/*
 * `no-harm`: 200 seeded set-ups vary the RTT, rate, queue, loss and size, eight patterns of writing
 * and reading, the TCP profile, the scheduler, who is crowded and `control`. One in eight has an
 * outage. The receiver checks every byte.
 *
 * Each offload runs once, three runs at a time, against the same set-up and seed without offload.
 * One below 0.93 times that speed is repeated with new seeds, up to ten times, until the repeats'
 * estimate reaches 0.9 or their 95 % interval lies below it.
 */

const HOSTS_PER_RUN = 2;
/** Another run's start-up can delay a program by a few ms, which shorter transfers would feel. */
const REPEATED_ALONE_BELOW_MS = 30;

async function playRound(runner: Runner, setUp: SetUp, round: number, variants: Variant[]) {
  const all: Variant[] = ['none', ...variants];
  // The order rotates, so that no variant always has the same company.
  const lead = (setUp.number + round) % all.length;
  const order = [...all.slice(lead), ...all.slice(0, lead)];
  const timesMs = await Promise.all(order.map((each) => runner.transferMs(setUp, round, each)));
  const [noneMs, ...othersMs] = all.map((variant) => timesMs[order.indexOf(variant)]);
  return { noneMs, ratios: othersMs.map((ms) => noneMs && ms && noneMs / ms) };
}

async function compareOnce(runner: Runner, setUp: SetUp, variants: Variant[]) {
  const { noneMs, ratios } = await playRound(runner, setUp, 0, variants);
  const figures = [
    `none ${noneMs?.toFixed(1) ?? '?'} ms`,
    ...ratios.map((ratio, at) => `${variants[at]} ${ratio ? formatRatio(ratio) : '?'}`),
  ];
  console.error(`${describeSetUp(setUp)}: ${figures.join(', ')}`);
  return {
    comparisons: variants.map((variant, at) => new Comparison(setUp, variant, ratios[at])),
    // No time at all may mean that the machine was too busy for a valid run.
    isDelicate: (noneMs ?? 0) < REPEATED_ALONE_BELOW_MS,
  };
}

async function repeatSuspects(runner: Runner, comparisons: Comparison[]) {
  const { setUp } = comparisons[0]!;
  // Harm misses the target whatever the speed, and a timeout is dear to repeat.
  const isOpen = ({ state, variant }: Comparison) =>
    state === 'unsettled' &&
    !runner.harms.some((harm) => harm.setUp === setUp && [variant, 'none'].includes(harm.variant));
  const suspects = comparisons.filter(isOpen);
  for (let round = 1; round <= MOST_REPEATS && suspects.some(isOpen); round++) {
    const open = suspects.filter(isOpen);
    const { ratios } = await playRound(
      runner,
      setUp,
      round,
      open.map(({ variant }) => variant),
    );
    for (const [at, ratio] of ratios.entries()) if (ratio) open[at]!.repeats.push(ratio);
  }
  const findings = suspects.map((each) => `${each.variant} ${each.state} ${describeRepeats(each)}`);
  if (findings.length > 0) console.error(`#${setUp.number} repeated: ${findings.join('; ')}`);
}

/** Seeded set-ups with and without each offload: none may lose a byte or a tenth of its speed. */
export function noHarm(options: Options): Promise<Row[]> {
  const { seed, setUps, variants, firstAtOnce, repeatsAtOnce } = readOptions(options);
  const maxParallelRuns = Math.max(firstAtOnce, repeatsAtOnce);
  const agents = HOSTS_PER_RUN * maxParallelRuns;
  return withOwnTestbed({ maxParallelRuns, agents }, async (testbed) => {
    const startMs = performance.now();
    const elapsedSec = () => (performance.now() - startMs) / 1000;
    const runner = new Runner(testbed, seed);
    runner.runsAtOnce = firstAtOnce;
    const firsts = await Promise.all(setUps.map((setUp) => compareOnce(runner, setUp, variants)));
    console.error(`the first round took ${elapsedSec().toFixed(0)} s`);
    for (const goesAlone of [false, true]) {
      runner.runsAtOnce = goesAlone ? 1 : repeatsAtOnce;
      const chosen = firsts.filter(({ isDelicate }) => isDelicate === goesAlone);
      await Promise.all(chosen.map(({ comparisons }) => repeatSuspects(runner, comparisons)));
    }
    return rowsOf(
      firsts.flatMap(({ comparisons }) => comparisons),
      runner,
      elapsedSec(),
    );
  });
}

export function noHarmSpec(options: Options) {
  const { seed, setUps } = readOptions(options);
  return JSON.stringify(sweptSpecOf(setUps[0]!, seed), null, 2);
}
