import { expect, it } from 'vitest';
import { analyse } from '../../../analysis/analyse.ts';
import { doubtsOnSteadiness } from '../../../analysis/verdict/steadiness.ts';
import { planOf } from '../../../orchestrator/planning/plan.ts';
import type { Run } from '../../../protocol/result/result.ts';
import { blankRuns } from '../../../protocol/result/stored-files.ts';
import { expandSweep, resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { OLIO_TIERS } from '../../../protocol/spec/workloads/olio.ts';
import { seededRandom } from '../../../util/random.ts';

type Shape = (atSec: number) => number;

function specOf(changes = {}) {
  return resolveSpec({
    hosts: { all: { guests: Object.fromEntries(OLIO_TIERS.map((tier) => [tier, {}])) } },
    workload: { kind: 'olio', rampUp: '6s', steady: '30s', rampDown: '4s' },
    ...changes,
  });
}

/** Each second is off by up to a quarter, as in real runs of 50 users. */
function runsOf(shape: Shape, count = 3, seed = 1, name = 'responseP50Ms') {
  const random = seededRandom(seed);
  return Array.from({ length: count }, () => ({
    samples: Array.from({ length: 40 }, (_, index) => ({
      atSec: index + 1.002,
      guest: 'driver',
      values: { [name]: shape(index + 1) * (0.75 + random() / 2) },
    })),
  }));
}

const climbsUntil = (endSec: number) => (atSec: number) =>
  2100 * Math.min(1, 0.3 + (0.7 * atSec) / endSec);

it('names a response that still climbs ten seconds after the ramp-up', () => {
  expect(doubtsOnSteadiness(specOf(), runsOf(climbsUntil(16)))).toEqual([
    expect.stringMatching(
      /^Steady state was not steady: the median response rose from 1,\d+ ms in its first third to 2,\d+ ms in its last\. Lengthen/,
    ),
  ]);
});

it('names a rate that falls, even in one run', () => {
  const runs = runsOf((atSec) => 60 - atSec, 1, 1, 'opsPerSec');
  expect(doubtsOnSteadiness(specOf(), runs)[0]).toContain('the throughput fell from');
});

it.each<[string, Shape]>([
  ['is level', () => 2000],
  ['climbs only in the ramp-up', climbsUntil(6)],
  ['falls only in the ramp-down', (atSec) => (atSec > 36 ? 100 : 2000)],
  ['is always zero', () => 0],
])('seldom doubts a series that %s', (_, shape) => {
  const spec = specOf();
  const doubted = Array.from({ length: 300 }, (_, seed) =>
    doubtsOnSteadiness(spec, runsOf(shape, 1 + (seed % 3), seed)),
  ).filter((doubts) => doubts.length > 0);
  expect(doubted.length).toBeLessThanOrEqual(3);
});

it('leaves alone a run with an event, and a stored workload that it cannot read', () => {
  const events = [{ at: '10s', do: 'pause', guest: 'web', for: '1s' }];
  const runs = runsOf(climbsUntil(30));
  expect(doubtsOnSteadiness(specOf({ events }), runs)).toEqual([]);
  for (const workload of [{ kind: 'olio', steady: 'long' }, { kind: 'gone' }])
    expect(doubtsOnSteadiness({ ...specOf(), workload }, runs)).toEqual([]);
});

it('degrades only the point whose swept ramp-up is too short', async () => {
  const spec = specOf({ repetitions: 3, sweep: { 'workload.rampUp': ['1s', '15s'] } });
  const plan = planOf(spec, expandSweep(spec));
  const sampled = runsOf(climbsUntil(14));
  const runs = blankRuns(plan).map((ofPoint) =>
    ofPoint.map((run, at): Run => ({ ...run, ...sampled[at], state: 'completed' })),
  );
  const { points } = await analyse(plan, runs);
  expect(points.map(({ fidelity }) => fidelity.verdict)).toEqual(['degraded', 'good']);
});
