import { readdir, stat, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from '../../util/statistics.ts';
import { runTool } from '../linux/tool.ts';

/*
 * No quota works on every file system and in a container, and a disk in memory would make fsync
 * free. So a guest's files are watched. Adding them up would disturb the run, so that waits until
 * the disk has lost enough room for the guest to be past its limit.
 */

const LOOK_EVERY_MS = 250;
/** What a file counts as at least, so that empty ones cannot use up the disk's inodes. */
const LEAST_FILE_BYTES = 4096;
/** The room that is saved for results, where the disk is too full for the limit. */
const RESERVE_BYTES = 200e6;
/** The least loss of room that makes it add up files again before the run's end. */
const LEAST_STEP_BYTES = 1e6;

export type DiskTrouble = 'past-limit' | 'disk-full';

/** du fails when a file vanishes under it, and its sum is still good. */
const MEASURE_SCRIPT = 'du -sx -B1 "$0" 2>/dev/null; du -sx --inodes "$0" 2>/dev/null; true';

async function bytesBelow(dir: string): Promise<number> {
  const lines = (await runTool('sh', ['-c', MEASURE_SCRIPT, dir])).split('\n');
  const [bytes = 0, files = 0] = lines.map((line) => Number.parseInt(line, 10) || 0);
  return Math.max(bytes, files * LEAST_FILE_BYTES);
}

/** Files that are deleted but still open have no name for du to find. */
async function namelessBytes(procDir: string, device: number): Promise<number> {
  const namesIn = (dir: string): Promise<string[]> => readdir(dir).catch(() => []);
  const byInode = new Map<number, number>();
  for (const pid of (await namesIn(procDir)).filter(Number)) {
    for (const fd of await namesIn(join(procDir, pid, 'fd'))) {
      const file = await stat(join(procDir, pid, 'fd', fd)).catch(() => undefined);
      if (file?.nlink === 0 && file.dev === device) byInode.set(file.ino, file.blocks * 512);
    }
  }
  return sum([...byInode.values()]);
}

/** Tells when one guest's files take more than they may. */
export class DiskWatch {
  #usedBytes = 0;
  /** All the room that the disk has lost since they were added up, whoever took it. */
  #lostBytes = 0;
  #free = { bytes: 0, files: 0 };

  private constructor(
    private readonly dir: string,
    private readonly procDir: string,
    private readonly limitBytes: number,
    /** What was there before the guest's programs were. */
    private readonly startBytes: number,
  ) {}

  static async start(
    dir: string,
    procDir: string,
    limitBytes: number,
    holdsFiles: boolean,
  ): Promise<DiskWatch> {
    const watch = new DiskWatch(dir, procDir, limitBytes, holdsFiles ? await bytesBelow(dir) : 0);
    await watch.look();
    return watch;
  }

  async look(leastLostBytes = 0): Promise<DiskTrouble | undefined> {
    const { bavail, bsize, ffree } = await statfs(this.dir);
    const [before, free] = [this.#free, { bytes: bavail * bsize, files: ffree }];
    this.#free = free;
    const lostFiles = before.files - free.files;
    this.#lostBytes += Math.max(0, before.bytes - free.bytes, lostFiles * LEAST_FILE_BYTES);
    const isNearlyFull = free.bytes < RESERVE_BYTES;
    const mayBePast = this.#usedBytes + this.#lostBytes > this.limitBytes;
    if (this.#lostBytes <= leastLostBytes || !(mayBePast || isNearlyFull)) return undefined;
    this.#lostBytes = 0;
    const nameless = await namelessBytes(this.procDir, (await stat(this.dir)).dev);
    this.#usedBytes = (await bytesBelow(this.dir)) + nameless - this.startBytes;
    if (this.#usedBytes > this.limitBytes) return 'past-limit';
    return isNearlyFull && this.#usedBytes > RESERVE_BYTES ? 'disk-full' : undefined;
  }

  /** Rejects when the signal fires. */
  async untilTrouble(signal: AbortSignal): Promise<DiskTrouble> {
    for (;;) {
      await sleep(LOOK_EVERY_MS, undefined, { signal });
      const trouble = await this.look(LEAST_STEP_BYTES);
      if (trouble) return trouble;
    }
  }
}
