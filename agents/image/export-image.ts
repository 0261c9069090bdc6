import { spawn } from 'node:child_process';
import { chownSync, mkdirSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type Docker from 'dockerode';
import { exitCodeOf, OWNED_BY_NOBODY } from '../linux/program.ts';
import { SYSTEM_PATH } from '../linux/tool.ts';
import { IMAGE_ROOT_USER, onMachine } from './image-users.ts';

const EXPORT_LABEL = 'vflood.export';
const LONGEST_EXPORT_SEC = 3600;

/**
 * tar runs as nobody, or to keep the owners as the root of a user namespace. Either way a crafted
 * archive has no power.
 */
async function extract(
  archive: NodeJS.ReadableStream,
  dir: string,
  usersFd: number | undefined,
  signal: AbortSignal,
): Promise<void> {
  const { uid, gid } = usersFd ? onMachine(IMAGE_ROOT_USER) : OWNED_BY_NOBODY;
  chownSync(dir, uid, gid);
  const [launcher = '', ...args] = [
    ...(usersFd
      ? ['nsenter', `--user=/proc/${process.pid}/fd/${usersFd}`]
      : ['setpriv', `--reuid=${uid}`, `--regid=${gid}`, '--clear-groups']),
    ...['tar', '--extract', '--preserve-permissions', '--numeric-owner'],
    ...['--anchored', '--exclude=dev/*'],
  ];
  const env = { PATH: SYSTEM_PATH };
  const tar = spawn(launcher, args, { env, cwd: dir, stdio: ['pipe', 'ignore', 'pipe'] });
  const [exitCode, complaints, streamError] = await Promise.all([
    exitCodeOf(tar),
    text(tar.stderr),
    pipeline(archive, tar.stdin, { signal }).catch((error: Error): Error => error),
  ]);
  signal.throwIfAborted();
  if (exitCode !== 0) throw new Error(`cannot unpack it: ${complaints.split('\n')[0]}`);
  if (streamError) throw new Error(`cannot read it from the Docker engine: ${streamError.message}`);
}

/** An agent that was killed during an export leaves its container behind. */
async function removeStaleExports(docker: Docker): Promise<void> {
  const filters = { label: [EXPORT_LABEL] };
  for (const { Id, Created } of await docker.listContainers({ all: true, filters })) {
    if (Date.now() / 1000 - Created < LONGEST_EXPORT_SEC) continue;
    const container = docker.getContainer(Id);
    await container.remove({ v: true }).catch((): void => {});
  }
}

/** Writes an image's files into a new folder, by exporting a container that never starts. */
export async function exportImage(
  docker: Docker,
  id: string,
  dir: string,
  usersFd: number | undefined,
  signal: AbortSignal,
): Promise<void> {
  await removeStaleExports(docker);
  mkdirSync(dir);
  const container = await docker.createContainer({
    Image: id,
    Entrypoint: ['/never-started'],
    Labels: { [EXPORT_LABEL]: '' },
    HostConfig: { NetworkMode: 'none' },
  });
  try {
    await extract(await container.export(), dir, usersFd, signal);
  } finally {
    await container.remove({ v: true });
  }
}
