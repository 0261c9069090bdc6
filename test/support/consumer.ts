import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { scratchFolder } from './command.ts';

/** A user's project, with this package and any others that are named linked into it. */
export function consumerProject(...otherPackages: string[]) {
  const project = scratchFolder();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(PACKAGE_ROOT, join(project, 'node_modules/vflood-testbed'));
  for (const name of otherPackages)
    symlinkSync(join(PACKAGE_ROOT, 'node_modules', name), join(project, 'node_modules', name));
  return project;
}

/** The command that runs `code` as an ES module. */
export function nodeRunning(code: string) {
  return [process.execPath, '--input-type=module', '--eval', code];
}
