import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, fchmodSync, readdirSync } from 'node:fs';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import { PassThrough, type Readable } from 'node:stream';
import type { GuestProgram } from '../../workloads/workload.ts';
import { unlessGone } from './errors.ts';
import { checked, F_SETFD, fcntl, libc } from './libc.ts';
import { SYSTEM_PATH } from './tool.ts';

export interface Owner {
  uid: number;
  gid: number;
}

export const NOBODY = 65_534;
export const OWNED_BY_NOBODY: Owner = { uid: NOBODY, gid: NOBODY };
const FIONREAD = 0x541b;
const O_CLOEXEC = 0x80000;
const FD_CLOEXEC = 1;
export const STOP_GRACE_MS = 3000;

const pipe2 = libc.func('int pipe2(int *fds, int flags)');
const ioctl = libc.func('int ioctl(int fd, unsigned long request, int *bytes)');

/** The agent may have inherited open files, which must not pass on to guests' programs. */
export function withholdInheritedFiles(): void {
  for (const fd of readdirSync('/proc/self/fd')) fcntl(Number(fd), F_SETFD, FD_CLOEXEC);
}

/** Node's own "pipes" are sockets, on which a program's `open("/dev/stdout")` fails. */
function createPipe(): { readFd: number; writeFd: number } {
  const fds = new Int32Array(2);
  checked(pipe2(fds, O_CLOEXEC), 'create a pipe');
  const [readFd = -1, writeFd = -1] = fds;
  // A program may open it again as any user of its guest.
  fchmodSync(readFd, 0o666);
  return { readFd, writeFd };
}

/**
 * What came through a pipe until its program ended. A daemon that the program left may hold the
 * pipe open for the rest of the run. What it writes then is read and dropped, so it never blocks.
 */
function outputOf(fd: number, exited: Promise<unknown>): Readable {
  const pipe = new Socket({ fd, writable: false });
  const output = new PassThrough();
  let passedBytes = 0;
  let lastByte = Number.POSITIVE_INFINITY;
  const endIfAllPassed = (): void => {
    if (passedBytes < lastByte || output.writableEnded) return;
    pipe.unpipe(output).resume();
    output.end();
  };
  pipe.on('error', (error) => output.destroy(error)).pipe(output);
  pipe.on('data', ({ length }: Buffer): void => {
    passedBytes += length;
    endIfAllPassed();
  });
  void exited.then((): void => {
    if (pipe.destroyed) return;
    const waitingBytes = new Int32Array(1);
    ioctl(fd, FIONREAD, waitingBytes);
    lastByte = pipe.bytesRead + (waitingBytes[0] ?? 0);
    endIfAllPassed();
  });
  return output;
}

/** The exit code, or 128 + the signal's number, as a shell gives it. */
export function exitCodeOf(child: ChildProcess): Promise<number> {
  return new Promise((resolve) => {
    child.once('error', () => resolve(127));
    child.once('exit', (code, signal) =>
      resolve(signal ? 128 + constants.signals[signal] : (code ?? 0)),
    );
  });
}

export type StartedProgram = GuestProgram & { pid: number | undefined };

/** Starts a program as the leader of a new session, with none of the agent's environment. */
export function startProgram([program = '', ...args]: string[]): StartedProgram {
  const [input, output, errors] = [createPipe(), createPipe(), createPipe()];
  const stdin = new Socket({ fd: input.writeFd, readable: false }).on('error', (): void => {});
  const stdio = [input.readFd, output.writeFd, errors.writeFd];
  let child: ChildProcess;
  try {
    child = spawn(program, args, { stdio, detached: true, env: { PATH: SYSTEM_PATH } });
  } catch (error) {
    stdin.destroy();
    for (const { readFd } of [output, errors]) closeSync(readFd);
    throw error;
  } finally {
    for (const fd of stdio) closeSync(fd);
  }
  const exited = exitCodeOf(child).finally(() => stdin.destroy());

  function signalGroup(signal: NodeJS.Signals): void {
    const { pid, exitCode, signalCode } = child;
    if (pid !== undefined && exitCode === null && signalCode === null)
      unlessGone(() => process.kill(-pid, signal));
  }

  function stop(graceMs = STOP_GRACE_MS): Promise<number> {
    signalGroup('SIGTERM');
    const timer = setTimeout(() => signalGroup('SIGKILL'), graceMs);
    return exited.finally(() => clearTimeout(timer));
  }

  const [stdout, stderr] = [outputOf(output.readFd, exited), outputOf(errors.readFd, exited)];
  return { stdin, stdout, stderr, exited, stop, pid: child.pid };
}
