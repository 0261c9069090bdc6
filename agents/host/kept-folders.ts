import { renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { createScratch, type Scratch } from '../linux/scratch.ts';

/** Enough for two guests' data at two sizes of a sweep. */
const MOST_FOLDERS = 4;
/** Longer than any pause between the runs of an experiment on an idle testbed. */
const IDLE_MS = 120_000;

/**
 * Folders that an agent keeps from one run for the next, so that slow loading is done once. They are
 * moved and never copied, so a run has its folder to itself.
 */
export class KeptFolders {
  /** Oldest first. */
  readonly #pathOfKey = new Map<string, string>();
  #scratch: Scratch | undefined;
  #count = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly stateDir: string) {}

  /** Moves the folder with this key to `path`. Gives whether there was one. */
  take(key: string, path: string): boolean {
    const kept = this.#pathOfKey.get(key);
    if (kept === undefined) return false;
    this.#pathOfKey.delete(key);
    renameSync(kept, path);
    return true;
  }

  /** Moves the folder at `path` away. No program may still use it. */
  async keep(key: string, path: string): Promise<void> {
    if (this.#pathOfKey.has(key)) return;
    this.#scratch ??= createScratch(this.stateDir);
    const kept = join(this.#scratch.path, String(this.#count++));
    renameSync(path, kept);
    this.#pathOfKey.set(key, kept);
    for (const [oldKey, oldPath] of [...this.#pathOfKey].slice(0, -MOST_FOLDERS)) {
      this.#pathOfKey.delete(oldKey);
      await rm(oldPath, { recursive: true, force: true });
    }
  }

  /** Removing thousands of files would disturb a run, so that waits for a long pause. */
  setIdle(isIdle: boolean): void {
    clearTimeout(this.#idleTimer);
    // Whatever cannot be removed has no owner any more, so the next sweep finds it.
    const clear = (): Promise<void> => this.clear().catch((): void => {});
    if (isIdle) this.#idleTimer = setTimeout(clear, IDLE_MS).unref();
  }

  async clear(): Promise<void> {
    clearTimeout(this.#idleTimer);
    this.#pathOfKey.clear();
    const scratch = this.#scratch;
    this.#scratch = undefined;
    await scratch?.remove();
  }
}
