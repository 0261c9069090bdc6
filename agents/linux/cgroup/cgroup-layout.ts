import { readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import type { Capabilities } from '../../../protocol/messages.ts';

/** Where cgroup v2 makes us move the processes that share our cgroup; see cgroup-delegation.ts. */
export const DISPLACED_CGROUP = 'vflood-displaced';

export const CONTROLLERS = ['cpu', 'memory', 'pids'] as const;
export type Controller = (typeof CONTROLLERS)[number];

export interface Hierarchy {
  version: 1 | 2;
  mountDir: string;
  /** The process's cgroup. Guests' go below it, so whatever limits it also limits them. */
  ownDir: string;
}

/** The hierarchy that serves each purpose. Several purposes may share one. */
export interface CgroupLayout extends Record<Controller, Hierarchy | undefined> {
  kind: Capabilities['cgroups'];
  freezer: Hierarchy;
  usage: Hierarchy;
}

/** `controller` is a v1 controller's name, or empty for the v2 tree. */
function findHierarchy(
  mountinfo: string,
  memberships: string,
  controller: string,
): Hierarchy | undefined {
  const ownPath = memberships
    .split('\n')
    .map((line) => /^\d+:([^:]*):(.*)$/.exec(line))
    .find((match) => match?.[1]?.split(',').includes(controller))?.[2];
  if (ownPath === undefined) return undefined;
  // Later mounts hide earlier ones.
  for (const line of mountinfo.split('\n').reverse()) {
    const [mount = '', filesystem = ''] = line.split(' - ');
    const [, , , root = '', mountDir = ''] = mount.split(' ');
    const [type, , options = ''] = filesystem.split(' ');
    const matches = controller
      ? type === 'cgroup' && options.split(',').includes(controller)
      : type === 'cgroup2';
    if (!matches || root.startsWith('/..') || relative(root, ownPath).startsWith('..')) continue;
    const dir = join(mountDir, relative(root, ownPath));
    return {
      version: controller ? 1 : 2,
      mountDir,
      ownDir: basename(dir) === DISPLACED_CGROUP ? dirname(dir) : dir,
    };
  }
  return undefined;
}

/** Takes the text of /proc/self/mountinfo and /proc/self/cgroup. */
export function parseCgroupLayout(mountinfo: string, memberships: string): CgroupLayout {
  const find = (controller: string): Hierarchy | undefined =>
    findHierarchy(mountinfo, memberships, controller);
  const unified = find('');
  const freezer = unified ?? find('freezer');
  const usage = unified ?? find('cpuacct');
  if (!freezer || !usage)
    throw new Error('neither cgroup v2 nor the v1 freezer and cpuacct controllers are mounted');
  const [cpu, memory, pids] = CONTROLLERS.map((controller) => find(controller) ?? unified);
  const hasV1 = [cpu, memory, pids].some((hierarchy) => hierarchy?.version === 1);
  return { kind: unified ? (hasV1 ? 'hybrid' : 'v2') : 'v1', freezer, usage, cpu, memory, pids };
}

export function readCgroupLayout(pid: number | 'self' = 'self'): CgroupLayout {
  return parseCgroupLayout(
    readFileSync('/proc/self/mountinfo', 'utf8'),
    readFileSync(`/proc/${pid}/cgroup`, 'utf8'),
  );
}

export function distinctHierarchies(layout: CgroupLayout): Hierarchy[] {
  const mounted = (['freezer', 'usage', ...CONTROLLERS] as const).flatMap(
    (use) => layout[use] ?? [],
  );
  return [...new Map(mounted.map((hierarchy) => [hierarchy.mountDir, hierarchy])).values()];
}
