import { getSystemErrorMap } from 'node:util';
import koffi from 'koffi';

export const libc: ReturnType<typeof koffi.load> = koffi.load('libc.so.6');

export const F_SETFD = 2;
export const fcntl: (fd: number, command: number, argument: number) => number = libc.func(
  'int fcntl(int fd, int command, int argument)',
);

/** Passes on a system call's result, or throws what was attempted, with errno as `code`. */
export function checked(result: number, attempted: string): number {
  if (result >= 0) return result;
  const errno = koffi.errno();
  const known = getSystemErrorMap().get(-errno);
  const [code, description] = known ?? [`errno ${errno}`, 'unknown error'];
  throw Object.assign(new Error(`cannot ${attempted}: ${description} (${code})`), { code });
}
