import { existsSync, mkdirSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { hasErrorCode, unlessGone } from '../errors.ts';
import { childCgroups, processesIn, readControl, writeControl } from './cgroup-files.ts';
import { CONTROLLERS, type Controller, DISPLACED_CGROUP } from './cgroup-layout.ts';

/*
 * cgroup v2 hands controllers to children only from a cgroup that has no processes of its own, the
 * root excepted (cgroup-v2.rst, "No Internal Process Constraint"). In a container or a login
 * session ours has some. They move to a child for as long as needed, under the same limits as
 * before.
 */

const MOVE_TRIES = 20;

/** A process may fork while we move others, so the move repeats until `finish` succeeds. */
function moveProcesses(fromDir: string, toDir: string, finish: () => void): void {
  for (let tries = 1; ; tries++) {
    for (const pid of processesIn(fromDir))
      unlessGone(() => writeControl(toDir, 'cgroup.procs', pid));
    try {
      finish();
      return;
    } catch (error) {
      if (!hasErrorCode(error, 'EBUSY') || tries === MOVE_TRIES) throw error;
    }
  }
}

export function hasController(dir: string, controller: Controller): boolean {
  return readControl(dir, 'cgroup.controllers').split(' ').includes(controller);
}

export function delegateController(ownDir: string, controller: Controller): void {
  if (readControl(ownDir, 'cgroup.subtree_control').split(' ').includes(controller)) return;
  if (!hasController(ownDir, controller)) {
    throw new Error(
      `the cgroup ${ownDir} was not given the ${controller} controller; ` +
        "enable it in its parent's cgroup.subtree_control, as systemd's Delegate=yes does",
    );
  }
  const enable = (): void => writeControl(ownDir, 'cgroup.subtree_control', `+${controller}`);
  const isRoot = !existsSync(join(ownDir, 'cgroup.type'));
  if (isRoot) enable();
  else {
    const displacedDir = join(ownDir, DISPLACED_CGROUP);
    mkdirSync(displacedDir, { recursive: true });
    moveProcesses(ownDir, displacedDir, enable);
  }
}

/** Undoes `delegateController`, unless another child cgroup may be using the controllers. */
export function returnDisplacedProcesses(ownDir: string): void {
  const displacedDir = join(ownDir, DISPLACED_CGROUP);
  if (childCgroups(ownDir).join() !== displacedDir) return;
  writeControl(ownDir, 'cgroup.subtree_control', CONTROLLERS.map((name) => `-${name}`).join(' '));
  moveProcesses(displacedDir, ownDir, () => unlessGone(() => rmdirSync(displacedDir)));
}
