import { command } from '../support/specs.ts';
import { type SeenStalls, stallProbe } from '../support/stall-probe.ts';
import type { TestbedClient } from '../support/testbed.ts';

/** As in the published recordings. Shorter gaps are mostly the machine's own interrupts. */
export const LEAST_GAP_MS = 0.5;

export function isWithin(share: number, measured: number, reference: number) {
  return Math.abs(measured / reference - 1) <= share;
}

/** What a program sees that spins in the guest `vm` of this host, and the run's own evidence. */
export async function spinOn(testbed: TestbedClient, host: object, durationSec: number) {
  const result = await testbed.run({
    hosts: { server: { guests: { vm: {} }, ...host } },
    workload: command(stallProbe('spin', durationSec, LEAST_GAP_MS)),
  });
  const run = result.points[0]!.runs[0]!;
  return { ...(JSON.parse(run.outputs[0]!.stdout) as SeenStalls), run };
}
