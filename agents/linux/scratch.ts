import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { claimDirectory, removeAbandoned } from './owned-directory.ts';

const NAME_PATTERN = /^vflood-scratch-[0-9a-f]{12}$/;

export interface Scratch {
  path: string;
  remove(): Promise<void>;
}

function removeFolder(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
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
