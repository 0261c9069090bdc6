import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ProgramFamily } from '../../workloads/workload.ts';
import { unlessGone } from './errors.ts';
import { STOP_GRACE_MS, type StartedProgram } from './program.ts';

/*
 * A server's workers leave its process group, and a daemon loses its parent too. But all inherit
 * its resource limits, and Linux has ignored the one on file locks since 2.4.25 (getrlimit(2)).
 * So a value of that limit marks a family.
 */

const LOOK_EVERY_MS = 10;
let lastMark = 1_000_000;

/** `start` must put the given launcher first. `processes` lists all that may be of the family. */
export function startFamily(
  start: (launcher: string[]) => StartedProgram,
  processes: () => number[],
): ProgramFamily {
  const mark = ++lastMark;
  const program = start(['prlimit', `--locks=${mark}`, '--']);
  const marked = new RegExp(`^Max file locks +\\d+ +${mark} `, 'm');
  let hasExited = false;
  void program.exited.then((): void => {
    hasExited = true;
  });
  const isMarked = (pid: number): boolean =>
    marked.test(unlessGone(() => readFileSync(`/proc/${pid}/limits`, 'utf8')) ?? '');
  // The first process only waits outside the sandbox, to pass on the program's exit code.
  const members = (): number[] =>
    processes().filter((pid) => (hasExited || pid !== program.pid) && isMarked(pid));
  const isAlive = (): boolean => !hasExited || members().length > 0;
  function signalAll(signal: NodeJS.Signals): void {
    for (const pid of members()) unlessGone(() => process.kill(pid, signal));
  }
  async function kill(): Promise<void> {
    for (; isAlive(); await sleep(LOOK_EVERY_MS)) signalAll('SIGKILL');
  }
  async function stopDaemons(graceMs: number): Promise<number> {
    signalAll('SIGTERM');
    const deadlineMs = performance.now() + graceMs;
    while (isAlive() && performance.now() < deadlineMs) await sleep(LOOK_EVERY_MS);
    return program.exited;
  }
  let stopping: Promise<number> | undefined;
  function stop(graceMs = STOP_GRACE_MS): Promise<number> {
    // A program that still runs is left to stop its own workers.
    stopping ??= hasExited ? stopDaemons(graceMs) : program.stop(graceMs);
    return stopping;
  }
  return { ...program, isAlive, kill, stop };
}
