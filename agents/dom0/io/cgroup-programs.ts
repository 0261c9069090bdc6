import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { performance } from 'node:perf_hooks';
import { unlessGone } from '../../linux/errors.ts';
import type { GuestCgroupFiles } from '../control.ts';
import type { GuestPrograms } from '../machine.ts';
import { kill, leaveCpu, readFromStart, setNice } from './system-calls.ts';

const RUNNABLE = 'R'.charCodeAt(0);
/** Holds the first line of cpu.stat, or /proc/loadavg, or a thread's id, name and state. */
const text = Buffer.alloc(64);
/** cgroup v1's file is a bare number of nanoseconds. */
const V2_USAGE_LABEL = 'usage_usec ';
const V1_THREADS_FILE = '/tasks';
const wholeStat = Buffer.alloc(1024);
/** Field 39 of proc_pid_stat(5), counted from the state. */
const CPU_FIELD = 36;
/** A thread that is found running this often in a row is taken to spin. */
const LOOKS_AT_SPINNER = 4;
/** A look at hundreds of threads may outlast a turn, so it gives way only this often in a row. */
const MOST_LOOKS_CUT_SHORT = 2;
/** By then the least quota is spent, whoever ran. */
const SPENT_AFTER_MS = 1.05;
const BURNER_NICE = -20;
const listChunk = Buffer.alloc(4096);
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

function readList(fd: number): string {
  let list = '';
  for (;;) {
    const length = readSync(fd, listChunk, 0, listChunk.length, list.length);
    if (length === 0) return list;
    list += listChunk.toString('latin1', 0, length);
  }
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
  /** When `enforceStall` is due. */
  deadlineMs = Number.POSITIVE_INFINITY;
  private readonly stallFd: number;
  private readonly usageFd: number;
  private threadsFd: number;
  private reportedMs = 0;
  private threadList = '';
  private statFds = new Map<string, number>();
  /** The thread that was last found runnable is the likeliest to be so again. */
  private likeliestFd = -1;
  private looksAtLikeliest = 0;
  private looksCutShort = 0;

  constructor(
    private readonly files: GuestCgroupFiles,
    private readonly isBoundaryDue: () => boolean,
  ) {
    this.threadsFd = openSync(files.threadsFile, 'r');
    this.stallFd = openSync(files.stall.file, 'w');
    this.usageFd = openSync(files.usageFile, 'r');
  }

  /** Opens the threads' files, which takes milliseconds, and forgets the set-up's CPU time. */
  prepare(): void {
    this.listThreads();
    this.ranMs();
  }

  setStalled(stalled: boolean): void {
    const { stalledValue, runningValue, burnerPids } = this.files.stall;
    this.looksAtLikeliest = 0;
    // In this order, no burner ever spins without a quota to stop it.
    if (!stalled) for (const pid of burnerPids) kill(pid, constants.signals.SIGSTOP);
    writeSync(this.stallFd, stalled ? stalledValue : runningValue);
    if (stalled) for (const pid of burnerPids) kill(pid, constants.signals.SIGCONT);
    const hasBurners = stalled && burnerPids.length > 0;
    this.deadlineMs = hasBurners ? performance.now() + SPENT_AFTER_MS : Number.POSITIVE_INFINITY;
  }

  /**
   * Now and then a guest's thread keeps its CPU against the burner, and would run until the next
   * tick. A change to the burner's priority makes the kernel charge that CPU at once.
   */
  enforceStall(): void {
    this.deadlineMs = Number.POSITIVE_INFINITY;
    for (const pid of this.files.stall.burnerPids) {
      setNice(pid, BURNER_NICE + 1);
      setNice(pid, BURNER_NICE);
    }
  }

  areRunning(): boolean {
    if (this.isBoundaryDue()) return true;
    const areRunning = this.look();
    this.looksCutShort = areRunning === undefined ? this.looksCutShort + 1 : 0;
    return areRunning ?? true;
  }

  ranMs(): number {
    const beforeMs = this.reportedMs;
    this.reportedMs = this.usageMs();
    return this.reportedMs - beforeMs;
  }

  /** Undefined if it gave way to a boundary. */
  private look(): boolean | undefined {
    if (this.likeliestFd >= 0 && isRunnable(this.likeliestFd)) {
      // A real-time thread wakes where it last ran, even beside an idle CPU. There, every look
      // would take its time out of the guest's turn.
      if (++this.looksAtLikeliest === LOOKS_AT_SPINNER) leaveCpu(cpuOf(this.likeliestFd));
      return true;
    }
    this.looksAtLikeliest = 0;
    const beforeMs = this.usageMs();
    if (nothingElseRuns()) return false;
    const isAnyRunnable = this.lookAtEachThread();
    // A thread may have woken one that was already looked at, and then gone to sleep itself.
    return isAnyRunnable === false ? this.usageMs() > beforeMs : isAnyRunnable;
  }

  private usageMs(): number {
    const usage = text.toString('latin1', 0, readFromStart(this.usageFd, text));
    return usage.startsWith(V2_USAGE_LABEL)
      ? Number.parseInt(usage.slice(V2_USAGE_LABEL.length), 10) / 1e3
      : Number(usage) / 1e6;
  }

  /** Whether one is runnable; undefined if the look gave way to a boundary. */
  private lookAtEachThread(): boolean | undefined {
    const givesWay = this.looksCutShort < MOST_LOOKS_CUT_SHORT;
    this.listThreads();
    for (const fd of this.statFds.values()) {
      if (givesWay && this.isBoundaryDue()) return undefined;
      if (!isRunnable(fd)) continue;
      this.likeliestFd = fd;
      return true;
    }
    return false;
  }

  private listThreads(): void {
    // cgroup v1 serves an open file from a list that may be a second old.
    if (this.files.threadsFile.endsWith(V1_THREADS_FILE)) {
      closeSync(this.threadsFd);
      this.threadsFd = openSync(this.files.threadsFile, 'r');
    }
    const threadList = readList(this.threadsFd);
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
