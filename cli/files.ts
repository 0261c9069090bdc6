import { writeFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { BadInput, causeOf } from '../library/errors.ts';
import { giveToSudoUser } from '../library/sudo-user.ts';
import { warn } from './output/terminal.ts';

export const STANDARD_STREAM = '-';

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
