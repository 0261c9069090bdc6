import { spawn } from 'node:child_process';
import { chownSync, mkdirSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type Docker from 'dockerode';
import { exitCodeOf, NOBODY } from '../linux/program.ts';
import { SYSTEM_PATH } from '../linux/tool.ts';

const EXPORT_LABEL = 'vflood.export';
const LONGEST_EXPORT_SEC = 3600;

/** tar runs as nobody, so the guest's programs own the files and a crafted archive has no power. */
async function extract(
  archive: NodeJS.ReadableStream,
  dir: string,
  signal: AbortSignal,
): Promise<void> {
  const args = ['--extract', '--preserve-permissions', '--anchored', '--exclude=dev/*'];
  const asNobody = { uid: NOBODY, gid: NOBODY, env: { PATH: SYSTEM_PATH } };
  const tar = spawn('tar', args, { ...asNobody, cwd: dir, stdio: ['pipe', 'ignore', 'pipe'] });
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
  signal: AbortSignal,
): Promise<void> {
  await removeStaleExports(docker);
  mkdirSync(dir);
  chownSync(dir, NOBODY, NOBODY);
  const container = await docker.createContainer({
    Image: id,
    Entrypoint: ['/never-started'],
    Labels: { [EXPORT_LABEL]: '' },
    HostConfig: { NetworkMode: 'none' },
  });
  try {
    await extract(await container.export(), dir, signal);
  } finally {
    await container.remove({ v: true });
  }
}
