import { execFileSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { BadInput, causeOf } from './exit.ts';
import { warn } from './output/terminal.ts';

export const STANDARD_STREAM = '-';

/** Under sudo, what root wrote into the user's own folder becomes the user's, who can then move or remove it. */
export function giveToSudoUser(path: string, ourParts: string[] = []): void {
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
    // The folder may be one that holds much else, such as a home folder.
    for (const part of ourParts.map((name) => resolve(path, name)))
      if (existsSync(part)) chown('-hR', part);
  } catch (error) {
    warn(`${path} still belongs to root: ${causeOf(error)}`);
  }
}

export function giveDataToSudoUser(dataDir: string): void {
  giveToSudoUser(dataDir, ['experiments', 'locks']);
}

/** Writes to a file or, for "-", to standard output. */
export async function writeOutput(
  file: string,
  content: Iterable<string> | Uint8Array,
  flag = 'w',
): Promise<void> {
  if (file === STANDARD_STREAM) {
    // A reader that has seen enough, such as head, is no failure.
    await pipeline(Readable.from(content), process.stdout, { end: false }).catch(
      (error: NodeJS.ErrnoException) => {
        if (error.code !== 'EPIPE') throw error;
      },
    );
    return;
  }
  try {
    await writeFile(file, content, { flag });
  } catch (error) {
    const Kind = (error as NodeJS.ErrnoException).code === 'ENOSPC' ? Error : BadInput;
    throw new Kind(`cannot write ${file}: ${causeOf(error)}`);
  }
  giveToSudoUser(file);
}
