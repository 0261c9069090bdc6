import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import koffi from 'koffi';
import { hasErrorCode } from './errors.ts';
import { checked, libc } from './libc.ts';
import { runBatch } from './tool.ts';

const CLONE_NEWNET = 0x40000000;
const AF_INET = 2;
/** SOCK_STREAM, SOCK_NONBLOCK and SOCK_CLOEXEC. */
const STREAM_FLAGS = 0x80801;
const CURRENT = '/proc/thread-self/ns/net';

const unshare = libc.func('int unshare(int flags)');
const socket = libc.func('int socket(int family, int type, int protocol)');
const connect = libc.func('int connect(int fd, void *address, uint32_t length)');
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

  /** Node makes its own sockets a tick later, when the thread is back in its own namespace. */
  connect(address: string, port: number): Socket {
    const fd = this.enter(() => checked(socket(AF_INET, STREAM_FLAGS, 0), 'make a socket'));
    const peer = Buffer.from([
      0,
      0,
      port >> 8,
      port,
      ...address.split('.').map(Number),
      ...Array(8).fill(0),
    ]);
    peer.writeUInt16LE(AF_INET);
    // A refusal that is still to come shows as an error of the first read or write.
    const errno = connect(fd, peer, peer.length) < 0 ? koffi.errno() : 0;
    const stream = new Socket({ fd, allowHalfOpen: true });
    if (errno === 0 || errno === constants.errno.EINPROGRESS) return stream;
    const code = getSystemErrorName(-errno);
    return stream.destroy(Object.assign(new Error(`cannot reach ${address}: ${code}`), { code }));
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
