/*
 * `vflood record --script` prints this function's own text, to be run by any Node from 10 on. So it
 * uses nothing outside its body, and no later syntax, such as `?.` and `??`.
 */

type Builtins = [typeof import('node:fs'), typeof import('node:v8'), typeof import('node:vm')];

export interface RecorderOptions {
  durationMs: number;
  /** The recording ends early when it has so many stalls. */
  mostStalls: number;
  mustStop(): boolean;
}

export interface Recorded {
  stallFile: string;
  /** What it saw and could not see, as the file's comments say too. */
  notes: string[];
}

/** Spins on the clock, and takes every gap between two readings for a stall. */
export async function recordStalls(options: RecorderOptions): Promise<Recorded> {
  // Shorter gaps are mostly this machine's own interrupts.
  const LEAST_THRESHOLD_US = 500;
  // Reading the clock leaves garbage, so some 25 µs of arithmetic come between two readings.
  const STEPS_PER_READING = 10000;
  const OWN_GAP_MARGIN = 3;
  const WARM_UP_US = 300000;
  const SIGNAL_CHECK_US = 100000;
  // A stall file must let its guest run.
  const LEAST_RUNNING_US = 1000;
  // /proc/stat counts in hundredths of a second.
  const MS_PER_STEAL_TICK = 10;
  // Old versions of Node have neither `import()` nor the prefix "node:".
  const load = typeof require === 'function' ? require : undefined;
  const [fs, v8, vm]: Builtins = load
    ? [load('fs'), load('v8'), load('vm')]
    : await Promise.all([import('node:fs'), import('node:v8'), import('node:vm')]);

  const startsUs = new Float64Array(options.mostStalls).fill(0);
  const stallsUs = new Float64Array(options.mostStalls).fill(0);
  // A typed array holds numbers of any size without allocating, and so without a new compilation.
  const state = new Float64Array(5);
  const [ZERO, NOW, STALLED, THRESHOLD, SCRATCH] = [0, 1, 2, 3, 4];
  const firstSec = process.hrtime()[0];
  let count = 0;

  function clockUs(): number {
    const time = process.hrtime();
    return Math.floor((time[0] - firstSec) * 1e6 + time[1] / 1e3);
  }

  /** Every pass does the same, since V8 would stop to compile a branch when it is first taken. */
  function spin(forUs: number): void {
    const untilUs = (state[NOW] as number) + forUs;
    while ((state[NOW] as number) < untilUs && count < startsUs.length) {
      for (let step = 0; step < STEPS_PER_READING; step++)
        state[SCRATCH] = (state[SCRATCH] as number) + 1;
      const beforeUs = state[NOW] as number;
      state[NOW] = clockUs() - (state[ZERO] as number);
      const gapUs = (state[NOW] as number) - beforeUs;
      const isStall = Number(gapUs >= (state[THRESHOLD] as number));
      startsUs[count] = beforeUs;
      stallsUs[count] = gapUs;
      state[STALLED] = (state[STALLED] as number) + gapUs * isStall;
      count += isStall;
    }
  }

  async function watch(durationUs: number, pieceUs: number, leastUs: number): Promise<void> {
    count = 0;
    state.fill(0);
    state[THRESHOLD] = leastUs;
    state[ZERO] = clockUs();
    for (let isOver = false; !isOver; ) {
      spin(Math.min(pieceUs, Math.max(LEAST_RUNNING_US, durationUs - (state[NOW] as number))));
      // Signals arrive only here. The clock is still watched, since the next gap spans this wait.
      await new Promise((resolve) => setImmediate(resolve));
      const nowUs = state[NOW] as number;
      const hasRun = nowUs - (state[STALLED] as number) >= LEAST_RUNNING_US;
      isOver = count === startsUs.length || (hasRun && (nowUs >= durationUs || options.mustStop()));
    }
  }

  /** The longest gap of its own: one pass of the loop, and a collection of the garbage it left. */
  function ownGapUs(): number {
    const timesUs = Array.from({ length: 9 }, (): number => {
      const beforeUs = clockUs();
      spin(1);
      collectGarbage(true);
      return clockUs() - beforeUs;
    });
    // The others may hold a stall.
    return Math.min(...timesUs);
  }

  function find(file: string, pattern: RegExp): string | undefined {
    try {
      return (pattern.exec(fs.readFileSync(file, 'utf8')) || [])[1];
    } catch (_error) {
      return undefined;
    }
  }

  /** In a container, its own cgroup is mounted as the root. */
  function throttledMs(): number {
    const v1 = find('/proc/self/cgroup', /^\d+:(?:[^:]*,)?cpu(?:,[^:]*)?:(.*)/m) || '';
    const v2 = find('/proc/self/cgroup', /^0::(.*)/m) || '';
    const readingsMs = [`/cpu${v1}`, '/cpu', v2, ''].map((folder): number => {
      const file = `/sys/fs/cgroup${folder}/cpu.stat`;
      const v1Ns = find(file, /^throttled_time (\d+)/m);
      return v1Ns ? Number(v1Ns) / 1e6 : Number(find(file, /^throttled_usec (\d+)/m)) / 1e3;
    });
    return Number(readingsMs.find(Number.isFinite));
  }

  /** NaN where this system does not say. */
  function counters(): Record<'throttledMs' | 'stealMs' | 'switches' | 'aheadMs', number> {
    return {
      throttledMs: throttledMs(),
      stealMs: Number(find('/proc/stat', /^cpu +(?:\d+ ){7}(\d+)/)) * MS_PER_STEAL_TICK,
      switches: Number(find('/proc/self/status', /^nonvoluntary_ctxt_switches:\s*(\d+)/m)),
      aheadMs: Date.now() - clockUs() / 1e3,
    };
  }

  // V8 would start a collection of its own some seconds in, and wait for helper threads in others.
  for (const flag of ['--expose-gc', '--no-incremental-marking', '--no-parallel-scavenge'])
    v8.setFlagsFromString(flag);
  counters();
  const collectGarbage: (onlyYoung?: true) => void = vm.runInNewContext('gc');
  collectGarbage();
  await watch(WARM_UP_US, LEAST_RUNNING_US, Number.POSITIVE_INFINITY);
  const thresholdUs = Math.max(LEAST_THRESHOLD_US, OWN_GAP_MARGIN * ownGapUs());
  const before = counters();
  await watch(options.durationMs * 1e3, SIGNAL_CHECK_US, thresholdUs);
  const after = counters();

  const ms = (us = 0): string => (us / 1e3).toFixed(3);
  const grown = (name: keyof typeof before, unit = ' ms'): string =>
    Number.isNaN(after[name] - before[name])
      ? 'not known here'
      : `${Math.round(after[name] - before[name])}${unit}`;
  const lengthUs = state[NOW] as number;
  const lengthsUs = stallsUs.slice(0, count).sort();
  const percent = ((100 * (state[STALLED] as number)) / lengthUs).toFixed(1);
  const cause = count === startsUs.length ? 'a stall file holds no more' : 'it was interrupted';
  const notes = [
    `Recorded ${count} ${count === 1 ? 'stall' : 'stalls'} in ${(lengthUs / 1e6).toFixed(1)} s: ${percent}% of the time.`,
    count > 0 &&
      `The median is ${ms(lengthsUs[count >> 1])} ms and the longest ${ms(lengthsUs[count - 1])} ms.`,
    lengthUs < options.durationMs * 1e3 && `It ended early: ${cause}.`,
    `Steal time of all CPUs (the hypervisor ran something else): ${grown('stealMs')}.`,
    `Throttled by its own cgroup's quota: ${grown('throttledMs')}.`,
    `Involuntary switches (this system ran something else): ${grown('switches', '')}.`,
    `The wall clock gained ${grown('aheadMs')} on the monotonic clock. A suspend shows only there.`,
    `It cannot see stalls below its threshold of ${thresholdUs / 1e3} ms.`,
    'It spins and so records a saturated VM. A lighter load may stall less.',
    'It is one thread and sees one vCPU at a time.',
    'It cannot tell whether the network stopped too. A replay stops it.',
  ].filter((note): note is string => note !== false);
  const lines = notes.map((note) => `# ${note}`);
  lines.push(`# lengthMs: ${ms(lengthUs)}`, 'startMs,stallMs');
  for (let row = 0; row < count; row++) lines.push(`${ms(startsUs[row])},${ms(stallsUs[row])}`);
  return { stallFile: `${lines.join('\n')}\n`, notes };
}
