import { stat, statfs } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { sum } from '../../util/statistics.ts';
import type { Sandbox } from '../linux/sandbox.ts';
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
const LIST_NAMELESS = `find -L /proc/[0-9]*/fd -maxdepth 1 -type f -links 0 -printf '%D %i %b\\n' 2>/dev/null; true`;

/** As the guest's own user, since an agent in a container may not look into another's processes. */
async function namelessBytes(sandbox: Sandbox, device: number): Promise<number> {
  const [program = '', ...args] = sandbox.inspect(['sh', '-c', LIST_NAMELESS]);
  const files = [...new Set((await runTool(program, args)).split('\n'))].map((line) =>
    line.split(' ').map(Number),
  );
  return sum(files.map(([onDevice, , blocks = 0]) => (onDevice === device ? blocks * 512 : 0)));
}

/** Tells when one guest's files take more than they may. */
export class DiskWatch {
  #usedBytes = 0;
  /** All the room that the disk has lost since they were added up, whoever took it. */
  #lostBytes = 0;
  #free = { bytes: 0, files: 0 };

  private constructor(
    private readonly dir: string,
    private readonly sandbox: Sandbox,
    private readonly limitBytes: number,
    /** What was there before the guest's programs were. */
    private readonly startBytes: number,
  ) {}

  static async start(
    dir: string,
    sandbox: Sandbox,
    limitBytes: number,
    holdsFiles: boolean,
  ): Promise<DiskWatch> {
    const watch = new DiskWatch(dir, sandbox, limitBytes, holdsFiles ? await bytesBelow(dir) : 0);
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
    return this.measure();
  }

  async measure(): Promise<DiskTrouble | undefined> {
    this.#lostBytes = 0;
    const nameless = await namelessBytes(this.sandbox, (await stat(this.dir)).dev);
    this.#usedBytes = (await bytesBelow(this.dir)) + nameless - this.startBytes;
    if (this.#usedBytes > this.limitBytes) return 'past-limit';
    return this.#free.bytes < RESERVE_BYTES && this.#usedBytes > RESERVE_BYTES
      ? 'disk-full'
      : undefined;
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
