import { readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasErrorCode, unlessGone } from '../errors.ts';

const REMOVAL_PATIENCE_MS = 10_000;

export function writeControl(dir: string, file: string, value: string | number): void {
  try {
    writeFileSync(join(dir, file), String(value), { flag: 'r+' });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const message = `cannot write "${value}" to ${join(dir, file)}: ${code}`;
    throw Object.assign(new Error(message), { code });
  }
}

export function readControl(dir: string, file: string): string {
  return readFileSync(join(dir, file), 'utf8').trim();
}

export function childCgroups(dir: string): string[] {
  const entries = unlessGone(() => readdirSync(dir, { withFileTypes: true })) ?? [];
  return entries.filter((entry) => entry.isDirectory()).map((entry) => join(dir, entry.name));
}

export function processesIn(dir: string): number[] {
  const listed = unlessGone(() => readControl(dir, 'cgroup.procs')) ?? '';
  // A process outside our pid namespace is listed as 0.
  return listed.split('\n').map(Number).filter(Boolean);
}

function killProcesses(dir: string): void {
  unlessGone(() => writeControl(dir, 'cgroup.kill', 1));
  for (const pid of processesIn(dir)) unlessGone(() => process.kill(pid, 'SIGKILL'));
  // The v1 freezer holds back even SIGKILL.
  unlessGone(() => writeControl(dir, 'freezer.state', 'THAWED'));
}

/** Kills every process in the cgroup and below it, and removes them all. */
export async function removeCgroupTree(dir: string): Promise<void> {
  await Promise.all(childCgroups(dir).map(removeCgroupTree));
  const deadlineMs = performance.now() + REMOVAL_PATIENCE_MS;
  for (;;) {
    try {
      return unlessGone(() => rmdirSync(dir));
    } catch (error) {
      if (!hasErrorCode(error, 'EBUSY') || performance.now() > deadlineMs) throw error;
    }
    killProcesses(dir);
    await sleep(5);
  }
}
