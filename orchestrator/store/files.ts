import { randomUUID } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { z } from 'zod';
import { FORMAT_VERSION } from '../../protocol/result/result.ts';
import { messageOf } from '../../util/errors.ts';
import { Refusal } from '../refusal.ts';

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

/** A folder's entries; none if it does not exist. */
export async function namesIn(folder: string): Promise<string[]> {
  try {
    return await readdir(folder);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return [];
    throw error;
  }
}

/** Specs and outputs may hold secrets, and guests can see a data folder below /opt or /usr. */
export const PRIVATE_FOLDER = 0o700;

export const TEMPORARY_SUFFIX = '.tmp';

/** Returns once a file, or a folder's list of names, is on the disk. */
export async function syncPath(path: string): Promise<void> {
  const file = await open(path, 'r');
  await file.sync().finally(() => file.close());
}

export function writeRefusal(path: string, error: unknown): Refusal {
  return errorCode(error) === 'ENOSPC' || errorCode(error) === 'EDQUOT'
    ? new Refusal('disk-full', `the disk is full, so ${path} could not be written; free some space`)
    : new Refusal('internal', `${path} could not be written: ${messageOf(error)}`);
}

/** After a crash or a full disk the file is whole: either as it was, or as asked. */
async function writeAtomically(path: string, content: string): Promise<void> {
  const temporary = `${path}.${randomUUID()}${TEMPORARY_SUFFIX}`;
  try {
    await mkdir(dirname(path), { recursive: true, mode: PRIVATE_FOLDER });
    const file = await open(temporary, 'wx');
    try {
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, path);
    await syncPath(dirname(path));
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    throw writeRefusal(path, error);
  }
}

export function writeVersioned(path: string, content: object): Promise<void> {
  return writeAtomically(
    path,
    `${JSON.stringify({ formatVersion: FORMAT_VERSION, ...content })}\n`,
  );
}

/** Undefined for a file that does not exist. For a damaged one, it throws with the cause. */
export async function readVersioned<T>(path: string, schema: z.ZodType<T>): Promise<T | undefined> {
  try {
    const content = JSON.parse(await readFile(path, 'utf8'));
    const { formatVersion } = z.object({ formatVersion: z.int() }).parse(content);
    if (formatVersion > FORMAT_VERSION) {
      throw new Error(
        `it has format ${formatVersion} and this release reads up to ${FORMAT_VERSION}; upgrade`,
      );
    }
    return schema.parse(content);
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    const cause = issue ? `${issue.path.join('.')}: ${issue.message}` : messageOf(error);
    throw new Refusal('unreadable', `${path} cannot be read: ${cause}`);
  }
}
