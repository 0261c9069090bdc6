import { strict as assert } from 'node:assert';
import { readFileSync } from 'node:fs';

// Not beside this module, which the benchmarks compile into another folder.
const files = { 'probe.py': readFileSync('test/support/stall-probe.py', 'utf8') };

/** A step that runs stall-probe.py on the guest `vm`. */
export function stallProbe(mode: 'spin' | 'sleep' | 'wait', durationSec: number) {
  return { on: 'vm', files, run: ['/usr/bin/python3', 'probe.py', mode, durationSec] };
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
