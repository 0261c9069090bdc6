import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { hasErrorCode } from './errors.ts';
import { checked, libc } from './libc.ts';
import { runBatch } from './tool.ts';

const CLONE_NEWNET = 0x40000000;
const CURRENT = '/proc/thread-self/ns/net';

const unshare = libc.func('int unshare(int flags)');
const setns = libc.func('int setns(int fd, int type)');

/** Only the calling thread moves, and it is back before any other JavaScript runs. */
function visit<T>(leave: () => void, action: () => T): T {
  const homeFd = openSync(CURRENT, 'r');
  try {
    leave();
    try {
      return action();
    } finally {
      checked(setns(homeFd, CLONE_NEWNET), 'return from a network namespace');
    }
  } finally {
    closeSync(homeFd);
  }
}

/**
 * A network namespace with no name, held only by a file descriptor. The kernel removes it, with its
 * devices, once its holder and the programs in it are gone, so not even SIGKILL can leave one
 * behind.
 */
export class NetworkNamespace {
  /** Takes ownership of the descriptor. */
  constructor(readonly fd: number) {}

  static create(): NetworkNamespace {
    return visit(
      (): number => checked(unshare(CLONE_NEWNET), 'create a network namespace'),
      (): NetworkNamespace => new NetworkNamespace(openSync(CURRENT, 'r')),
    );
  }

  /** What `ip … netns` takes. */
  get path(): string {
    return `/proc/${process.pid}/fd/${this.fd}`;
  }

  /** Sockets, devices and processes that `action` makes synchronously belong to this namespace. */
  enter<T>(action: () => T): T {
    return visit(() => checked(setns(this.fd, CLONE_NEWNET), 'enter a network namespace'), action);
  }

  batch(tool: 'ip' | 'tc' | 'bridge', commands: string[]): Promise<void> {
    return this.enter(() => runBatch(tool, commands));
  }

  /** Keys are paths below /proc/sys/net. One for a feature that this kernel lacks is skipped. */
  setSysctls(values: Record<string, string | number>): void {
    this.enter((): void => {
      for (const [key, value] of Object.entries(values)) {
        try {
          writeFileSync(`/proc/sys/net/${key}`, String(value), { flag: 'r+' });
        } catch (error) {
          if (!hasErrorCode(error, 'ENOENT'))
            throw new Error(`cannot set net/${key}: ${(error as Error).message}`);
        }
      }
    });
  }

  /** A file of /proc/net, as seen from inside. */
  readProcNet(name: string): string {
    return this.enter(() => readFileSync(`/proc/thread-self/net/${name}`, 'utf8'));
  }

  close(): void {
    closeSync(this.fd);
  }
}
