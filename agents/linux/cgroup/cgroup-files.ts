import { readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasErrorCode, unlessGone } from '../errors.ts';

const REMOVAL_PATIENCE_MS = 10_000;

export interface Cgroup {
  version: 1 | 2;
  dir: string;
}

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

/** The file and the text that set a CPU quota, or lift it, and leave its period. */
export function quotaControl(
  { version }: Pick<Cgroup, 'version'>,
  quotaUs: number | undefined,
): [file: string, value: string] {
  return version === 2
    ? ['cpu.max', `${quotaUs ?? 'max'}`]
    : ['cpu.cfs_quota_us', `${quotaUs ?? -1}`];
}

export function writeQuota(cgroup: Cgroup, quotaUs: number | undefined, periodUs: number): void {
  const [file, value] = quotaControl(cgroup, quotaUs);
  if (cgroup.version === 1) writeControl(cgroup.dir, 'cpu.cfs_period_us', periodUs);
  writeControl(cgroup.dir, file, cgroup.version === 1 ? value : `${value} ${periodUs}`);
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
  const children = childCgroups(dir);
  // A process needs CPU time to die, and a dom0 that was killed may have left a guest none.
  for (const version of children.length > 0 ? ([1, 2] as const) : [])
    unlessGone(() => writeControl(dir, ...quotaControl({ version }, undefined)));
  await Promise.all(children.map(removeCgroupTree));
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
