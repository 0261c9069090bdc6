import { readSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { SpecError } from '../../../protocol/spec/spec-error.ts';

export const EXAMPLE = `name: short-flows
seed: 1
repetitions: 1
tcp: linux-2.6.18
offload: none
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
hosts:
  server:
    scheduler: turns
    neighbours: { count: 2, load: 60% }
    guests:
      sender: { load: 60% }
  client:
    scheduler: none
    guests:
      receiver: {}
workload: { kind: transfer, from: sender, to: receiver, size: 100KB, count: 30 }
sweep:
  offload: [none, vflood]
  workload.size: [100KB, 1MB]
`;

export function changed(from: string, to: string, text = EXAMPLE) {
  if (!text.includes(from)) throw new Error(`the spec has no "${from}"`);
  return text.replace(from, () => to);
}

/** The example with another workload, on line 17, and no sweep. */
export function withWorkload(workload: string) {
  return `${EXAMPLE.slice(0, EXAMPLE.indexOf('workload:'))}workload: ${workload}\n`;
}

export function withSteps(...steps: string[]) {
  return withWorkload(`{ kind: command, steps: [${steps.join(', ')}] }`);
}

export function refusal(content: string | Uint8Array, overrides: string[] = []) {
  try {
    readSpec(content, overrides);
  } catch (error) {
    if (error instanceof SpecError) return error.message;
    throw error;
  }
  return 'accepted';
}
