import { buildCores, buildVms } from '../../agents/dom0/cpu/build-cores.ts';
import { planHost } from '../../agents/dom0/plan.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { deriveSeed, seededRandom } from '../../util/random.ts';

export interface Span {
  startMs: number;
  endMs: number;
}

/** The turns that a host's guest gets under virtual time. Without a scheduler there are none. */
export function turnsOf(spec: RunSpec, hostName: string, seed: number, durationMs: number) {
  const plan = planHost(spec, hostName, spec.hosts[hostName]!);
  const random = seededRandom(deriveSeed(seed, hostName));
  const [core] = buildCores(plan, buildVms(plan, random), random);
  const turns: Span[] = [];
  let startMs = 0;
  core?.start(
    {
      turnBegan: (_vm, nowMs) => {
        startMs = nowMs;
      },
      turnEnded: ({ kind }, endMs) => kind === 'guest' && turns.push({ startMs, endMs }),
      boundaryPassed: () => {},
    },
    0,
  );
  while (core && core.deadlineMs < durationMs) core.advance(core.deadlineMs);
  return turns;
}
