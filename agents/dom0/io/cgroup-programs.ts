import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { unlessGone } from '../../linux/errors.ts';
import type { GuestCgroupFiles } from '../control.ts';
import type { GuestPrograms } from '../machine.ts';
import { kill, leaveCpu, readFromStart } from './system-calls.ts';

const RUNNABLE = 'R'.charCodeAt(0);
/** Holds the first line of cpu.stat, or /proc/loadavg, or a thread's id, name and state. */
const text = Buffer.alloc(64);
/** cgroup v1's file is a bare number of nanoseconds. */
const V2_USAGE_LABEL = 'usage_usec ';
const wholeStat = Buffer.alloc(1024);
/** Field 39 of proc_pid_stat(5), counted from the state. */
const CPU_FIELD = 36;
/** A thread that is found running this often in a row is taken to spin. */
const LOOKS_AT_SPINNER = 4;
let loadFd: number | undefined;

/** /proc/loadavg's fourth field counts the machine's runnable threads, and dom0's is one. */
function nothingElseRuns(): boolean {
  loadFd ??= openSync('/proc/loadavg', 'r');
  return text.toString('latin1', 0, readFromStart(loadFd, text)).includes(' 1/');
}

/** Gives -1 for a thread that has ended. */
function openStat(threadId: string): number {
  // /proc/ID/stat would add up all the threads of the process at every read.
  const path = `/proc/${threadId}/task/${threadId}/stat`;
  return unlessGone(() => openSync(path, 'r'), ['ENOENT', 'ESRCH']) ?? -1;
}

function isRunnable(statFd: number): boolean {
  const length = readFromStart(statFd, text);
  // The state follows the name, which is in parentheses and may itself hold any.
  return length > 0 && text[text.lastIndexOf(')', length - 1) + 2] === RUNNABLE;
}

function cpuOf(statFd: number): number {
  const stat = wholeStat.toString('latin1', 0, readFromStart(statFd, wholeStat));
  return Number(stat.slice(stat.lastIndexOf(')') + 2).split(' ')[CPU_FIELD]);
}

/**
 * A guest's programs, seen through its cgroup. CPU usage alone cannot tell whether they run: the
 * kernel updates it only at ticks and switches, and it stands still while a thread waits for a busy
 * real CPU. The threads' states can.
 */
export class CgroupPrograms implements GuestPrograms {
  private readonly stallFd: number;
  private readonly usageFd: number;
  private usageMs = 0;
  private threadList = '';
  private statFds = new Map<string, number>();
  /** The thread that was last found runnable is the likeliest to be so again. */
  private likeliestFd = -1;
  private looksAtLikeliest = 0;

  constructor(private readonly files: GuestCgroupFiles) {
    this.stallFd = openSync(files.stall.file, 'w');
    this.usageFd = openSync(files.usageFile, 'r');
  }

  setStalled(stalled: boolean): void {
    const { stalledValue, runningValue, burnerPids } = this.files.stall;
    this.looksAtLikeliest = 0;
    // In this order, no burner ever spins without a quota to stop it.
    if (!stalled) for (const pid of burnerPids) kill(pid, constants.signals.SIGSTOP);
    writeSync(this.stallFd, stalled ? stalledValue : runningValue);
    if (stalled) for (const pid of burnerPids) kill(pid, constants.signals.SIGCONT);
  }

  areRunning(): boolean {
    if (this.likeliestFd >= 0 && isRunnable(this.likeliestFd)) {
      // A real-time thread wakes where it last ran, even beside an idle CPU. There, every look
      // would take its time out of the guest's turn.
      if (++this.looksAtLikeliest === LOOKS_AT_SPINNER) leaveCpu(cpuOf(this.likeliestFd));
      return true;
    }
    this.looksAtLikeliest = 0;
    this.ranMs();
    if (nothingElseRuns()) return false;
    this.listThreads();
    for (const fd of this.statFds.values()) {
      if (!isRunnable(fd)) continue;
      this.likeliestFd = fd;
      return true;
    }
    // A thread may have woken one that was already looked at, and then gone to sleep itself.
    return this.ranMs() > 0;
  }

  ranMs(): number {
    const beforeMs = this.usageMs;
    const usage = text.toString('latin1', 0, readFromStart(this.usageFd, text));
    this.usageMs = usage.startsWith(V2_USAGE_LABEL)
      ? Number.parseInt(usage.slice(V2_USAGE_LABEL.length), 10) / 1e3
      : Number(usage) / 1e6;
    return this.usageMs - beforeMs;
  }

  private listThreads(): void {
    // Opened anew each time: cgroup v1 serves an open file from a list that may be a second old.
    const threadList = readFileSync(this.files.threadsFile, 'latin1');
    if (threadList === this.threadList) return;
    this.threadList = threadList;
    const ended = this.statFds;
    this.statFds = new Map();
    for (const threadId of new Set(threadList.match(/\d+/g))) {
      const fd = ended.get(threadId) ?? openStat(threadId);
      ended.delete(threadId);
      if (fd >= 0) this.statFds.set(threadId, fd);
    }
    for (const fd of ended.values()) closeSync(fd);
    this.likeliestFd = -1;
  }
}
