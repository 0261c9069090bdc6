import { strict as assert } from 'node:assert';
import { readFileSync } from 'node:fs';

// Not beside this module, which the benchmarks compile into another folder.
export const PROBE_PATH = 'test/support/stall-probe.py';
const files = { 'probe.py': readFileSync(PROBE_PATH, 'utf8') };

/** What the modes `spin` and `sleep` print. The first run began with the program, in mid-turn. */
export interface SeenStalls {
  gapsMs: number[];
  runsMs: number[];
  share: number;
}

/** A step that runs stall-probe.py on the guest `vm`. */
export function stallProbe(mode: 'spin' | 'sleep' | 'wait', durationSec: number, leastGapMs = 10) {
  return { on: 'vm', files, run: ['/usr/bin/python3', 'probe.py', mode, durationSec, leastGapMs] };
}

/** `vm` beside three busy VMs. Its own load keeps it waiting for the core even while it sleeps. */
export function besideThreeBusyVms(scheduler: string, vm: object = { load: '100%' }) {
  return { server: { scheduler, neighbours: { count: 3, load: '100%' }, guests: { vm } } };
}

/** Each call of the mode `wait` ran until its timeout, or until it was woken. */
export function expectNoCallInterrupted(output: string) {
  const outcomes = Object.entries(JSON.parse(output));
  assert.equal(outcomes.length, 16);
  assert.deepEqual(
    outcomes.filter(([, outcome]) => outcome !== 'EAGAIN' && outcome !== 'ok'),
    [],
  );
}
