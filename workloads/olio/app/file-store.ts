import type { OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import { pathOf } from '../data/stored-files.ts';
import type { NfsClient, NfsFile } from '../nfs/client.ts';

/** Holds all thumbnails of 200 users. */
const CACHE_BYTES = 256 * 2 ** 20;

/**
 * The web host's NFS mount, with a kernel client's close-to-open caching. The first read of a file
 * takes a lookup and a read. A later one asks the server only whether the file has changed. The
 * cache of files starts empty.
 */
export class FileStore {
  private readonly cache = new Map<string, { file: NfsFile; content: Buffer }>();
  private readonly knownFolders = new Set<string>();
  private cachedBytes = 0;

  constructor(
    private readonly mount: NfsClient,
    private readonly settings: Pick<OlioWorkload, 'nfsCalls' | 'start'>,
  ) {}

  async read(name: string, onCall: () => void): Promise<Buffer | undefined> {
    const nfs = this.mount.telling(onCall);
    const cached = this.cache.get(name);
    if (cached && !(await nfs.hasChanged(cached.file))) return cached.content;
    const path = pathOf(name);
    if (!path) return undefined;
    await this.walkTo(path, nfs);
    const file = await this.open(path, nfs);
    if (!file) return undefined;
    const content = await nfs.read(file);
    this.remember(name, file, content);
    return content;
  }

  async write(name: string, content: Buffer, onCall: () => void): Promise<void> {
    const path = pathOf(name);
    if (!path) throw new Error(`no stored file can be named ${name}`);
    const nfs = this.mount.telling(onCall);
    await this.walkTo(path, nfs);
    await nfs.create(path, content);
  }

  /** A kernel looks up each folder on the way by itself, once. After a warm start it has. */
  private async walkTo(path: string[], nfs: NfsClient): Promise<void> {
    if (this.settings.nfsCalls === 'compound' || this.settings.start === 'warm') return;
    for (let depth = 1; depth < path.length; depth++) {
      const folder = path.slice(0, depth);
      if (this.knownFolders.has(folder.join('/'))) continue;
      if (!(await this.open(folder, nfs))) return;
      this.knownFolders.add(folder.join('/'));
    }
  }

  /** A kernel also asks whether it may use what it has looked up (RFC 1813 §3.3.4). */
  private async open(path: string[], nfs: NfsClient): Promise<NfsFile | undefined> {
    const file = await nfs.lookUp(path);
    if (file && this.settings.nfsCalls === 'separate') await nfs.checkAccess(file);
    return file;
  }

  private remember(name: string, file: NfsFile, content: Buffer): void {
    this.cachedBytes += content.length - (this.cache.get(name)?.content.length ?? 0);
    this.cache.set(name, { file, content });
    for (const [oldest, entry] of this.cache) {
      if (this.cachedBytes <= CACHE_BYTES) break;
      this.cache.delete(oldest);
      this.cachedBytes -= entry.content.length;
    }
  }
}
