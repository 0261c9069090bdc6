import { closeSync, constants, existsSync, fstatSync, mkdirSync, openSync } from 'node:fs';
import { unlessGone } from './errors.ts';
import { checked, libc } from './libc.ts';

/*
 * Cgroups and scratch folders outlive a killed process, so each is a directory that its owner keeps
 * locked. The kernel drops the lock with the owner. Unlike a pid, that holds across containers and
 * cannot be mistaken for a newcomer's.
 */

const LOCK_SH = 1;
const LOCK_EX = 2;
const LOCK_NB = 4;

const flock = libc.func('int flock(int fd, int operation)');

function openDirectory(path: string): number | undefined {
  const flags = constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW;
  return unlessGone(() => openSync(path, flags), ['ENOENT', 'ENOTDIR', 'ELOOP', 'EACCES']);
}

/** Makes the directory and marks it as in use. Gives the function that gives it up. */
export function claimDirectory(path: string, mode = 0o755): () => void {
  for (;;) {
    mkdirSync(path, { mode });
    const fd = openDirectory(path);
    if (fd === undefined) continue;
    checked(flock(fd, LOCK_EX), `lock ${path}`);
    // A sweep may have come between the mkdir and the lock.
    if (existsSync(path)) return (): void => closeSync(fd);
    closeSync(fd);
  }
}

/** Marks a shared directory as in use, if it exists. Gives the function that gives it up. */
export function shareDirectory(path: string): (() => void) | undefined {
  const fd = openDirectory(path);
  if (fd === undefined) return undefined;
  if (flock(fd, LOCK_SH | LOCK_NB) === 0 && existsSync(path)) return (): void => closeSync(fd);
  closeSync(fd);
  return undefined;
}

/** Calls `remove` on each directory that this user made and whose owner is dead. Gives those. */
export async function removeAbandoned(
  paths: string[],
  remove: (path: string) => Promise<void>,
): Promise<string[]> {
  const removed: string[] = [];
  for (const path of paths) {
    const fd = openDirectory(path);
    if (fd === undefined) continue;
    try {
      if (fstatSync(fd).uid !== process.geteuid?.() || flock(fd, LOCK_EX | LOCK_NB) < 0) continue;
      await remove(path);
      removed.push(path);
    } finally {
      closeSync(fd);
    }
  }
  return removed;
}
