import { execFileSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { causeOf } from './errors.ts';

type Warn = (message: string) => void;

/**
 * Under sudo, what root wrote into the user's own folder becomes the user's, who can then move or
 * remove it. Of a folder's content only `ourParts` changes owner, since it may be a home folder.
 */
export function giveToSudoUser(path: string, warn: Warn, ourParts: string[] = []): void {
  const { SUDO_UID: user, SUDO_GID: group } = process.env;
  if (process.getuid?.() !== 0 || !user || !group) return;
  const owners = [dirname(resolve(path)), path].map(
    (each) => statSync(each, { throwIfNoEntry: false })?.uid,
  );
  if (owners[1] === undefined || !owners.includes(Number(user))) return;
  try {
    const chown = (flags: string, target: string): unknown =>
      execFileSync('chown', [flags, '--from=0', `${user}:${group}`, target], { stdio: 'pipe' });
    chown('-h', resolve(path));
    for (const part of ourParts.map((name) => resolve(path, name)))
      if (existsSync(part)) chown('-hR', part);
  } catch (error) {
    warn(`${path} still belongs to root: ${causeOf(error)}`);
  }
}

export function giveDataToSudoUser(dataDir: string, warn: Warn): void {
  giveToSudoUser(dataDir, warn, ['experiments', 'locks']);
}
