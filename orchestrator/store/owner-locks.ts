import { randomUUID } from 'node:crypto';
import { closeSync, fstatSync, mkdirSync, openSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import koffi from 'koffi';

const LOCK_EX = 2;
const LOCK_NB = 4;
const flock = koffi.load(null).func('int flock(int fd, int operation)');

/**
 * Orchestrators may share a data folder. Each experiment names an owner, and only the process that
 * holds that owner's lock runs it. The kernel drops a lock when its process dies, so a dead owner
 * is known at once.
 */
export class OwnerLocks {
  /** The owner of the experiments that this process accepts. */
  readonly own: string;
  private readonly folder: string;
  private readonly held = new Map<string, number>();
  private readonly borrowed = new Set<string>();

  constructor(dataDir: string) {
    this.folder = join(dataDir, 'locks');
    mkdirSync(this.folder, { recursive: true });
    // Two tries, since another orchestrator may take a new, unlocked file for a dead owner's.
    const own = [randomUUID(), randomUUID()].find((owner) => this.take(owner));
    if (!own)
      throw new Error(
        `files in ${this.folder} cannot be locked; use a data folder on a local disk`,
      );
    this.own = own;
  }

  /** Every owner that has a lock file, dead or alive. */
  owners(): string[] {
    return readdirSync(this.folder);
  }

  /** False while the lock is held, here or in another process. */
  take(owner: string): boolean {
    const fd = openSync(join(this.folder, owner), 'a');
    const taken = flock(fd, LOCK_EX | LOCK_NB) === 0 && fstatSync(fd).nlink > 0;
    if (taken) this.held.set(owner, fd);
    else closeSync(fd);
    return taken;
  }

  /** Holds a lock for the length of `work`. Throws `refusal` if it is taken. */
  async holding<T>(name: string, refusal: Error, work: () => Promise<T>): Promise<T> {
    if (!this.take(name)) throw refusal;
    this.borrowed.add(name);
    try {
      return await work();
    } finally {
      this.borrowed.delete(name);
      this.release(name);
    }
  }

  /** Whether this process has taken over that owner's experiments, even if resuming one failed. */
  isInherited(owner: string): boolean {
    return owner !== this.own && this.held.has(owner) && !this.borrowed.has(owner);
  }

  release(owner: string): void {
    const fd = this.held.get(owner);
    if (fd === undefined) return;
    this.held.delete(owner);
    rmSync(join(this.folder, owner), { force: true });
    closeSync(fd);
  }

  releaseAll(): void {
    for (const owner of this.held.keys()) this.release(owner);
  }
}
