import { pathOf } from '../data/stored-files.ts';
import type { NfsClient, NfsFile } from '../nfs/client.ts';

/** Holds all thumbnails of 200 users. */
const CACHE_BYTES = 256 * 2 ** 20;

/**
 * The web host's NFS mount, with a kernel client's close-to-open caching. The first read of a file
 * takes a lookup and a read. A later one asks the server only whether the file has changed. The
 * cache starts empty.
 */
export class FileStore {
  private readonly cache = new Map<string, { file: NfsFile; content: Buffer }>();
  private cachedBytes = 0;

  constructor(private readonly nfs: NfsClient) {}

  async read(name: string): Promise<Buffer | undefined> {
    const cached = this.cache.get(name);
    if (cached && !(await this.nfs.hasChanged(cached.file))) return cached.content;
    const path = pathOf(name);
    const file = path && (await this.nfs.lookUp(path));
    if (!file) return undefined;
    const content = await this.nfs.read(file);
    this.remember(name, file, content);
    return content;
  }

  async write(name: string, content: Buffer): Promise<void> {
    const path = pathOf(name);
    if (!path) throw new Error(`no stored file can be named ${name}`);
    await this.nfs.create(path, content);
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
