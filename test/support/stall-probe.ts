import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

const files = { 'probe.py': readFileSync(join(import.meta.dirname, 'stall-probe.py'), 'utf8') };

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
  expect(outcomes).toHaveLength(16);
  expect(outcomes.filter(([, outcome]) => outcome !== 'EAGAIN' && outcome !== 'ok')).toEqual([]);
}
