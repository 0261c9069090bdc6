import koffi from 'koffi';
import { checked, fcntl, libc } from '../../linux/libc.ts';

/*
 * Called directly rather than through node:fs, which reports "nothing to read" by building an
 * exception. They give -1 on failure.
 */

type Transfer = (fd: number, bytes: Buffer, length: number) => number;

export const read: Transfer = libc.func('int read(int fd, void *bytes, size_t length)');
export const write: Transfer = libc.func('int write(int fd, const void *bytes, size_t length)');
export const kill: (pid: number, signal: number) => number = libc.func(
  'int kill(int pid, int signal)',
);
const pread = libc.func('int pread(int fd, void *bytes, size_t length, long offset)');
const prctl = libc.func('int prctl(int option, unsigned long value)');
const setScheduler = libc.func('int sched_setscheduler(int pid, int policy, const int *priority)');
const setPriority = libc.func('int setpriority(int which, int who, int nice)');
const getAffinity = libc.func('int sched_getaffinity(int pid, size_t bytes, void *cpus)');
const setAffinity = libc.func('int sched_setaffinity(int pid, size_t bytes, const void *cpus)');
const setLimit = libc.func('int setrlimit(int resource, const uint64_t *softAndHard)');
export const sleepUs: (us: number) => number = libc.func('int usleep(unsigned int us)');
const currentCpu = libc.func('int sched_getcpu()');

const CPU_SET_BYTES = 128;
const F_GETFL = 3;
const F_SETFL = 4;
const O_NONBLOCK = 0o4000;
const PR_SET_TIMERSLACK = 29;
const PRIO_PROCESS = 0;
const RLIMIT_RTTIME = 15;
const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
const SCHED_RESET_ON_FORK = 0x4000_0000;
const { EAGAIN, EINTR } = koffi.os.errno;

/** For files of /proc and cgroups, which the kernel writes anew for each read from the start. */
export function readFromStart(fd: number, bytes: Buffer): number {
  return pread(fd, bytes, bytes.length, 0);
}

/** Whether the call that just failed only needs to be tried again later. */
export function mustRetry(): boolean {
  const errno = koffi.errno();
  return errno === EAGAIN || errno === EINTR;
}

export function setNonBlocking(fd: number): void {
  const flags = checked(fcntl(fd, F_GETFL, 0), `read the flags of descriptor ${fd}`);
  checked(fcntl(fd, F_SETFL, flags | O_NONBLOCK), `make descriptor ${fd} non-blocking`);
}

/** By default the kernel may let a timer run 50 µs late, to serve several at once. */
export function removeTimerSlack(): void {
  checked(prctl(PR_SET_TIMERSLACK, 1), 'set the timer slack');
}

/** For one thread alone, by default the calling one. Gives whether the kernel allowed it. */
export function becomeRealTime(priority: number, threadId = 0): boolean {
  return setScheduler(threadId, SCHED_FIFO | SCHED_RESET_ON_FORK, [priority]) === 0;
}

export function leaveRealTime(): void {
  setScheduler(0, SCHED_OTHER | SCHED_RESET_ON_FORK, [0]);
}

/** The most CPU time that a real-time thread may use between two waits (getrlimit(2)). */
export function limitRealTime(seconds: number): void {
  const us = BigInt(seconds * 1e6);
  setLimit(RLIMIT_RTTIME, BigUint64Array.of(us, us));
}

/** Does nothing without CAP_SYS_NICE. */
export function setNice(pid: number, nice: number): void {
  setPriority(PRIO_PROCESS, pid, nice);
}

/** Moves the calling thread to any other CPU if it is on this one. It may come back later. */
export function leaveCpu(cpu: number): void {
  if (cpu !== currentCpu()) return;
  const allowed = Buffer.alloc(CPU_SET_BYTES);
  if (getAffinity(0, CPU_SET_BYTES, allowed) < 0) return;
  const others = allowed.map((bits, at) => (at === cpu >> 3 ? bits & ~(1 << (cpu & 7)) : bits));
  if (setAffinity(0, CPU_SET_BYTES, others) === 0) setAffinity(0, CPU_SET_BYTES, allowed);
}
