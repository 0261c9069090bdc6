import { constants, type FileHandle, mkdir, open } from 'node:fs/promises';
import { piecesOf } from '../../util/file-pieces.ts';

const { O_CREAT, O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_TRUNC, O_WRONLY } = constants;

/**
 * The agent is root, and the working folder is the guest's to fill with links. So a path is opened
 * one name at a time, each relative to the folder already open, and no link is followed. What gets
 * created belongs to the folder's owner.
 */
async function openBeneath(workDir: string, path: string, flags: number): Promise<FileHandle> {
  const names = path.split('/');
  const creates = (flags & O_CREAT) !== 0;
  let handle = await open(workDir, O_RDONLY | O_DIRECTORY);
  const { uid, gid } = await handle.stat();
  for (const [depth, name] of names.entries()) {
    const parent = handle;
    const child = `/proc/self/fd/${parent.fd}/${name}`;
    const isLast = depth === names.length - 1;
    try {
      if (creates && !isLast) await mkdir(child, { recursive: true });
      const access = isLast ? flags | O_NONBLOCK : O_RDONLY | O_DIRECTORY;
      handle = await open(child, access | O_NOFOLLOW, 0o755);
      if (creates) await handle.chown(uid, gid);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const causes: Record<string, string> = {
        ENOENT: 'there is no such file',
        ELOOP: 'it is a symbolic link',
      };
      throw new Error(`cannot open ${path}: ${causes[code ?? ''] ?? code}`);
    } finally {
      await parent.close();
    }
  }
  return handle;
}

export async function writeWorkFile(workDir: string, path: string, content: string): Promise<void> {
  const file = await openBeneath(workDir, path, O_WRONLY | O_CREAT | O_TRUNC);
  await file.writeFile(content).finally(() => file.close());
}

export async function readWorkFile(
  workDir: string,
  path: string,
  mostBytes = Number.POSITIVE_INFINITY,
): Promise<AsyncIterable<Buffer>> {
  const file = await openBeneath(workDir, path, O_RDONLY);
  const status = await file.stat();
  if (status.isFile() && status.size <= mostBytes) return piecesOf(file);
  await file.close();
  throw new Error(
    `${path} is ${status.isFile() ? `longer than ${mostBytes} bytes` : 'not a plain file'}`,
  );
}
