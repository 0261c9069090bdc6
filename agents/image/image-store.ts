import { existsSync, lstatSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type Docker from 'dockerode';
import { connectDocker, hasDockerStatus } from '../../util/docker-client.ts';
import { hasErrorCode } from '../linux/errors.ts';
import { removeAbandoned, shareDirectory } from '../linux/owned-directory.ts';
import { createScratch, sweepScratch } from '../linux/scratch.ts';
import { runTool } from '../linux/tool.ts';
import { RunFailure } from '../run-failure.ts';
import { exportImage } from './export-image.ts';

const ID_PREFIX = 'sha256:';
const ID_PATTERN = /^[0-9a-f]{64}/;
/** Marks the copy of an image whose files have their own owners. */
const OWNED_SUFFIX = '-owned';

/** Not the temporary folder, which may be in memory, and whose old files systemd deletes. */
const DEFAULT_CACHE_DIR = '/var/cache/vflood-testbed';
/** An entry of the cache holds the image's files, and their count. */
const [ROOT, COUNT] = ['root', 'vflood-file-count'];

export interface UnpackedImage {
  name: string;
  id: string;
  /** The image's files. Guests share them, so they must not change. */
  dir: string;
  env: Record<string, string>;
  /** Each is empty if the image names none. */
  workingDir: string;
  user: string;
  entrypoint: string[];
  cmd: string[];
  /** Lets the cache drop the files again. */
  release(): void;
}

function parseEnv(assignments: string[]): Record<string, string> {
  return Object.fromEntries(
    assignments.map((each) => /^([^=]*)=?(.*)$/s.exec(each)?.slice(1) ?? []),
  );
}

async function countFiles(entryDir: string): Promise<string> {
  const script = 'find "$0" -printf . | wc -c';
  return runTool('sh', ['-c', script, join(entryDir, ROOT)]);
}

/** A cleaner of old files may have thinned it. */
async function isWhole(entryDir: string): Promise<boolean> {
  const expected = await readFile(join(entryDir, COUNT), 'utf8').catch(() => undefined);
  return expected === (await countFiles(entryDir));
}

/** One Docker engine's images, unpacked on first use into a cache that agents share. */
export class ImageStore {
  private readonly unpacking = new Map<string, Promise<void>>();

  private constructor(
    private readonly docker: Docker,
    private readonly cacheDir: string,
  ) {}

  static async open(dockerSocket: string, stateDir = DEFAULT_CACHE_DIR): Promise<ImageStore> {
    return new ImageStore(await connectDocker(dockerSocket), join(stateDir, 'vflood-images'));
  }

  /**
   * The files are nobody's, unless there is a user namespace in which to keep their owners. Never
   * pulls: the agent has no credentials, and a spec must not be able to fill its disk.
   */
  async unpack(
    name: string,
    usersFd: number | undefined,
    signal: AbortSignal,
  ): Promise<UnpackedImage> {
    const { Id: id, Config: config } = await this.inspect(name);
    const dir = join(this.cacheDir, id.slice(ID_PREFIX.length) + (usersFd ? OWNED_SUFFIX : ''));
    this.ensurePrivateCache();
    if (existsSync(dir) && !(await isWhole(dir))) {
      await this.drop([dir]);
      if (existsSync(dir) && !(await isWhole(dir)))
        throw new Error(`files are missing from ${dir}, which another run still uses`);
    }
    let release = shareDirectory(dir);
    while (!release) {
      const unpacking = this.unpacking.get(dir) ?? this.addToCache(id, dir, usersFd, signal);
      this.unpacking.set(dir, unpacking);
      await unpacking.finally(() => this.unpacking.delete(dir));
      release = shareDirectory(dir);
    }
    return {
      ...{ name, id, dir: join(dir, ROOT), release },
      env: parseEnv(config?.Env ?? []),
      workingDir: config?.WorkingDir ?? '',
      user: config?.User ?? '',
      entrypoint: [config?.Entrypoint ?? []].flat(),
      cmd: config?.Cmd ?? [],
    };
  }

  private async inspect(name: string): Promise<Docker.ImageInspectInfo> {
    try {
      return await this.docker.getImage(name).inspect();
    } catch (error) {
      if (!hasDockerStatus(error, 400, 404))
        throw new Error(`its Docker engine fails: ${(error as Error).message}`);
      throw new RunFailure(
        'workload',
        `its Docker engine has no such image; build it there, or \`docker pull ${name}\``,
      );
    }
  }

  /** The state folder may be /tmp, where anyone could have made a folder of this name. */
  private ensurePrivateCache(): void {
    mkdirSync(this.cacheDir, { recursive: true, mode: 0o700 });
    const status = lstatSync(this.cacheDir);
    const isOwnFolder = status.isDirectory() && status.uid === process.geteuid?.();
    if (!isOwnFolder || (status.mode & 0o077) !== 0) {
      throw new Error(`${this.cacheDir} is not a private folder of the agent's user; remove it`);
    }
  }

  private async addToCache(
    id: string,
    dir: string,
    usersFd: number | undefined,
    signal: AbortSignal,
  ): Promise<void> {
    await this.dropRemovedImages();
    const scratch = createScratch(this.cacheDir);
    try {
      const entryDir = join(scratch.path, 'entry');
      mkdirSync(entryDir);
      await exportImage(this.docker, id, join(entryDir, ROOT), usersFd, signal);
      await writeFile(join(entryDir, COUNT), await countFiles(entryDir));
      renameSync(entryDir, dir);
    } catch (error) {
      const anotherAgentWasFirst = hasErrorCode(error, 'ENOTEMPTY', 'EEXIST') && existsSync(dir);
      if (!anotherAgentWasFirst) throw error;
    } finally {
      await scratch.remove();
    }
  }

  /** Drops the images that the engine no longer has, so that the cache never outgrows it. */
  private async dropRemovedImages(): Promise<void> {
    await sweepScratch(this.cacheDir);
    const cached = readdirSync(this.cacheDir).filter((name) => ID_PATTERN.test(name));
    const inEngine = new Set((await this.docker.listImages({ all: true })).map(({ Id }) => Id));
    const stale = cached
      .filter((name) => !inEngine.has(ID_PREFIX + name.replace(OWNED_SUFFIX, '')))
      .map((name) => join(this.cacheDir, name));
    await this.drop(stale);
  }

  /** Those that no run uses. */
  private async drop(entryDirs: string[]): Promise<void> {
    await removeAbandoned(entryDirs, (dir): Promise<void> => {
      // Moved first, so that a half-removed image is never found.
      const scratch = createScratch(this.cacheDir);
      renameSync(dir, join(scratch.path, basename(dir)));
      return scratch.remove();
    });
  }
}
