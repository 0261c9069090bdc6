import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, fchownSync, readdirSync } from 'node:fs';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import type { GuestProgram } from '../../workloads/workload.ts';
import { unlessGone } from './errors.ts';
import { checked, F_SETFD, fcntl, libc } from './libc.ts';
import { NOBODY } from './sandbox.ts';
import { SYSTEM_PATH } from './tool.ts';

const O_CLOEXEC = 0x80000;
const FD_CLOEXEC = 1;
const STOP_GRACE_MS = 3000;

const pipe2 = libc.func('int pipe2(int *fds, int flags)');

/** The agent may have inherited open files, which must not pass on to guests' programs. */
export function withholdInheritedFiles(): void {
  for (const fd of readdirSync('/proc/self/fd')) fcntl(Number(fd), F_SETFD, FD_CLOEXEC);
}

/** Node's own "pipes" are sockets, on which a program's `open("/dev/stdout")` fails. */
function createPipe(): { readFd: number; writeFd: number } {
  const fds = new Int32Array(2);
  checked(pipe2(fds, O_CLOEXEC), 'create a pipe');
  const [readFd = -1, writeFd = -1] = fds;
  fchownSync(readFd, NOBODY, NOBODY);
  return { readFd, writeFd };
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

/** Starts a program as the leader of a new session, with none of the agent's environment. */
export function startProgram([program = '', ...args]: string[]): GuestProgram {
  const [input, output, errors] = [createPipe(), createPipe(), createPipe()];
  const stdin = new Socket({ fd: input.writeFd, readable: false }).on('error', (): void => {});
  const stdout = new Socket({ fd: output.readFd, writable: false });
  const stderr = new Socket({ fd: errors.readFd, writable: false });
  const stdio = [input.readFd, output.writeFd, errors.writeFd];
  let child: ChildProcess;
  try {
    child = spawn(program, args, { stdio, detached: true, env: { PATH: SYSTEM_PATH } });
  } catch (error) {
    stdin.destroy();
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

  function stop(): Promise<number> {
    signalGroup('SIGTERM');
    const timer = setTimeout(() => signalGroup('SIGKILL'), STOP_GRACE_MS);
    return exited.finally(() => clearTimeout(timer));
  }

  return { stdin, stdout, stderr, exited, stop };
}
