import { expect, it } from 'vitest';
import { checkRequest } from '../../../orchestrator/planning/checker.ts';
import { JOBS } from '../../../orchestrator/planning/jobs.ts';
import { pointsOf, resolveSpec, specOfPoint } from '../../../protocol/spec/resolve-spec.ts';
import { OversizeSpec, SpecError } from '../../../protocol/spec/spec-error.ts';
import { specWith } from '../../support/orchestrator.ts';
import { times } from '../../support/results.ts';

const bodyOf = (changes: object) =>
  Buffer.from(JSON.stringify(specWith({ description: 'x'.repeat(2000), ...changes })));
const sweep = { seed: times(20, (index) => index) };

it('is checked as a small one is, while timers go on firing', async () => {
  let ticks = 0;
  const timer = setInterval(() => ticks++, 1);
  const checked = await checkRequest(bodyOf({ sweep })).finally(() => clearInterval(timer));
  expect(ticks).toBeGreaterThan(0);
  expect(checked).toEqual(await JOBS.checkRequest(bodyOf({ sweep })));
});

it('is refused with the same errors', async () => {
  const bad = bodyOf({ sweep, tcp: 'ancient' });
  const [here, aside] = await Promise.all(
    [JOBS.checkRequest(bad), checkRequest(bad)].map((each) => each.catch((error) => error)),
  );
  expect(aside).toBeInstanceOf(SpecError);
  expect(aside.issues).toEqual(here.issues);
  await expect(checkRequest(bodyOf({ name: 'x'.repeat(1_100_000) }))).rejects.toBeInstanceOf(
    OversizeSpec,
  );
});

it('gives each point alone as it does with all the others', () => {
  const spec = resolveSpec(
    specWith({
      unshared: true,
      sweep: { 'hosts.h0.like': ['kvm', 'xen-credit'], offload: ['none', 'both'] },
    }),
  );
  const points = pointsOf(spec);
  expect(points).toHaveLength(6);
  for (const point of points) expect(specOfPoint(spec, point.params)).toEqual(point.spec);
});
