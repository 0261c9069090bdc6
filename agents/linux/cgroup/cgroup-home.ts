import { existsSync } from 'node:fs';
import { deferred } from '../../../util/promises.ts';
import { libc } from '../libc.ts';
import { LineProcess } from '../line-process.ts';
import { hasController } from './cgroup-delegation.ts';
import { type CgroupLayout, CONTROLLERS, readCgroupLayout } from './cgroup-layout.ts';

/*
 * Under systemd, guests' cgroups belong in a unit with Delegate=yes. In any other, a guest that
 * runs out of memory makes systemd stop the whole service or terminal (systemd.scope(5), OOMPolicy),
 * and controllers come and go as systemd pleases.
 */

const STOP_GRACE_MS = 1000;
/** It stays in our slice, so that the limits on a user or a group of services still hold. */
const START_SCOPE = [
  ...['systemd-run', '--quiet', '--collect', '--scope', '--slice-inherit'],
  ...['--description=Guests of vflood', '--property=Delegate=yes', '--property=TasksMax=infinity'],
  ...['/bin/sh', '-c', 'echo true; read _'],
];

const getxattr = libc.func('long getxattr(const char *path, const char *name, void *to, size_t n)');

/** Where an agent's cgroups go. */
export interface CgroupHome {
  layout: CgroupLayout;
  /** Why systemd gave it no scope, though it needs one. */
  problem?: string;
  close(): Promise<void>;
}

function needsScope({ freezer: { version, ownDir }, kind }: CgroupLayout): boolean {
  const unitDir = /^.*\.(service|scope)(?=\/|$)/.exec(ownDir)?.[0];
  if (version === 1 || !unitDir || !existsSync('/run/systemd/system')) return false;
  // systemd marks the cgroups that it has delegated.
  const isDelegated = ['user.delegate', 'trusted.delegate'].some(
    (name) => getxattr(unitDir, name, null, 0) > 0,
  );
  const lacksController =
    kind === 'v2' && !CONTROLLERS.every((each) => hasController(ownDir, each));
  return !isDelegated || lacksController;
}

/** This process's own cgroup, or else a new scope, which ends at the latest with this process. */
export async function openCgroupHome(): Promise<CgroupHome> {
  const own = { layout: readCgroupLayout(), close: (): Promise<void> => Promise.resolve() };
  if (!needsScope(own.layout)) return own;
  const started = deferred<true>();
  const holder = new LineProcess<never, true>(START_SCOPE, started.resolve);
  const outcome = await Promise.race([started.promise, holder.ended]);
  if (outcome !== true) return { ...own, problem: `systemd-run ${outcome}` };
  return {
    layout: readCgroupLayout(holder.pid),
    close: (): Promise<void> => holder.stop(STOP_GRACE_MS),
  };
}
