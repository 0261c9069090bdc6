import { randomBytes } from 'node:crypto';
import { accessSync, constants, mkdirSync, readdirSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf } from '../../util/errors.ts';
import { hasErrorCode } from './errors.ts';
import { claimDirectory, removeAbandoned } from './owned-directory.ts';
import { runTool } from './tool.ts';

const NAME_PATTERN = /^vflood-scratch-[0-9a-f]{12}$/;

const DISK_TMP_DIR = '/var/tmp';
/** From statfs(2). */
const [TMPFS, OVERLAYFS] = [0x01021994, 0x794c7630];

/**
 * The temporary folder, unless that is /tmp and in memory, as on Debian 13. There a guest's files
 * would count against its memory, fsync would cost nothing, and nfs-ganesha 6 could not export them.
 */
export function defaultStateDir(): string {
  try {
    if (process.env.TMPDIR || statfsSync(tmpdir()).type !== TMPFS) return tmpdir();
    accessSync(DISK_TMP_DIR, constants.W_OK);
    // nfs-ganesha cannot export a folder on overlayfs.
    return statfsSync(DISK_TMP_DIR).type === OVERLAYFS ? tmpdir() : DISK_TMP_DIR;
  } catch {
    return tmpdir();
  }
}

/** So that a bad folder stops a testbed from starting, and does not fail each of its runs. */
export function requireStateDir(dir: string): void {
  try {
    mkdirSync(dir, { recursive: true });
    accessSync(dir, constants.W_OK);
  } catch (error) {
    const cause = hasErrorCode(error, 'EEXIST', 'ENOTDIR')
      ? 'it is not a folder'
      : messageOf(error);
    throw new Error(`guests' files cannot go in ${dir}: ${cause}. Choose another with --state`);
  }
}

export interface Scratch {
  path: string;
  remove(): Promise<void>;
}

/** Node's own `rm` fails on a path past PATH_MAX, and tries a stubborn file again for a minute. */
async function removeFolder(path: string): Promise<void> {
  await runTool('rm', ['-rf', '--', path]);
}

/** A private folder that a later `sweepScratch` removes if this process dies first. */
export function createScratch(parentDir: string): Scratch {
  mkdirSync(parentDir, { recursive: true });
  const path = resolve(parentDir, `vflood-scratch-${randomBytes(6).toString('hex')}`);
  const release = claimDirectory(path, 0o700);
  return { path, remove: (): Promise<void> => removeFolder(path).finally(release) };
}

/** Removes the scratch folders of dead processes, and gives their paths. */
export async function sweepScratch(parentDir: string): Promise<string[]> {
  mkdirSync(parentDir, { recursive: true });
  const names = readdirSync(parentDir).filter((name) => NAME_PATTERN.test(name));
  const paths = names.map((name) => join(parentDir, name));
  return removeAbandoned(paths, removeFolder);
}
