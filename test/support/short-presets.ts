import { presetText } from '../../orchestrator/presets.ts';
import { readSpec } from '../../protocol/spec/reading/read-spec.ts';
import { expandSweep } from '../../protocol/spec/resolve-spec.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { toBytes } from '../../protocol/spec/units.ts';

const SHORTER_STEPS: Record<string, string[]> = {
  postgres: ['workload.steps.0.run.2="2"', 'events.0.at=500ms', 'events.0.for=200ms'],
  ping: ['workload.steps.0.run.3="10"'],
  iperf3: ['workload.steps.1.run.4="2"'],
  'wrk-nginx': ['workload.steps.2.run.6=2s'],
  'redis-benchmark': ['workload.steps.1.run.10="4"'],
};

function shorten(workload: RunSpec['workload']) {
  if (workload.kind === 'olio') {
    const times = { stagger: '0s', rampUp: '1s', steady: '6s', rampDown: '0s', counting: 'ends' };
    Object.assign(workload, { users: 10, meanDelay: '200ms', start: 'warm', ...times });
  } else if (workload.kind === 'transfer') {
    for (const flows of [workload, ...Object.values(workload.alongside ?? {})]) {
      const size = toBytes(flows.size) > 1e6 ? '1MB' : flows.size;
      Object.assign(flows, {
        size,
        count: 2,
        concurrency: Math.min(flows.concurrency, 2),
        duration: undefined,
      });
    }
  }
}

/** One run of a preset's last point, which has the offloads, with its counts, sizes and times cut. */
export async function shortPreset(name: string): Promise<RunSpec> {
  const { spec } = expandSweep(readSpec(await presetText(name), SHORTER_STEPS[name])).at(-1)!;
  shorten(spec.workload);
  return { ...spec, repetitions: 1 };
}
