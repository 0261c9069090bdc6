import { randomBytes } from 'node:crypto';
import { basename, join } from 'node:path';
import { claimDirectory, removeAbandoned } from '../owned-directory.ts';
import { delegateController, returnDisplacedProcesses } from './cgroup-delegation.ts';
import { childCgroups, removeCgroupTree, writeControl } from './cgroup-files.ts';
import {
  type CgroupLayout,
  type Controller,
  distinctHierarchies,
  type Hierarchy,
} from './cgroup-layout.ts';

const NAME_PATTERN = /^vflood-run-[0-9a-f]{12}$/;

/** The parent cgroup of one run's guests on one agent, in each hierarchy that they need. */
export class CgroupTree {
  private readonly name = `vflood-run-${randomBytes(6).toString('hex')}`;
  private readonly releases = new Map<string, () => void>();

  constructor(readonly layout: CgroupLayout) {}

  dirIn(hierarchy: Hierarchy): string {
    const dir = join(hierarchy.ownDir, this.name);
    if (!this.releases.has(dir)) this.releases.set(dir, claimDirectory(dir));
    return dir;
  }

  /** Makes a controller usable in the tree's children, and tells in which hierarchy. */
  enable(controller: Controller): Hierarchy {
    const hierarchy = this.layout[controller];
    if (!hierarchy) throw new Error(`this kernel has no ${controller} cgroup controller mounted`);
    const dir = this.dirIn(hierarchy);
    if (hierarchy.version === 2) {
      delegateController(hierarchy.ownDir, controller);
      writeControl(dir, 'cgroup.subtree_control', `+${controller}`);
    }
    return hierarchy;
  }

  /** Kills whatever still runs in the tree. */
  async remove(): Promise<void> {
    const removals = [...this.releases].map(([dir, release]) =>
      removeCgroupTree(dir).finally(release),
    );
    this.releases.clear();
    await Promise.all(removals);
  }
}

function findTrees(dir: string): string[] {
  return childCgroups(dir).flatMap((child) =>
    NAME_PATTERN.test(basename(child)) ? [child] : findTrees(child),
  );
}

/**
 * Removes the trees of dead agents, with their processes, and gives their paths. It looks through
 * each whole hierarchy, since the dead agent may have been started from another login session.
 */
export async function sweepCgroups(layout: CgroupLayout): Promise<string[]> {
  const removed: string[] = [];
  // The freezer's hierarchy comes first, so nothing is still frozen when the others are emptied.
  for (const { mountDir, ownDir, version } of distinctHierarchies(layout)) {
    removed.push(...(await removeAbandoned(findTrees(mountDir), removeCgroupTree)));
    if (version === 2) returnDisplacedProcesses(ownDir);
  }
  return removed;
}
