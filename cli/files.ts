import { access, constants, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { BadInput, causeOf } from '../library/errors.ts';
import { giveToSudoUser } from '../library/sudo-user.ts';
import { warn } from './output/terminal.ts';

export const STANDARD_STREAM = '-';

/** For a file that is written only after long work. It is left as it is. */
export async function requireWritable(file: string): Promise<void> {
  try {
    const status = await stat(file).catch(() => undefined);
    if (file === '' || status?.isDirectory()) throw new Error('it is a folder');
    await access(status ? file : `${dirname(file)}/.`, constants.W_OK);
  } catch (error) {
    throw new BadInput(`cannot write ${file}: ${causeOf(error)}`);
  }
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
  giveToSudoUser(file, warn);
}
