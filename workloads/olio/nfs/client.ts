import { sum } from '../../../util/statistics.ts';
import * as nfs from './operations.ts';
import { RpcClient, type RpcServer } from './rpc.ts';
import { opaque, uint32 } from './xdr.ts';

const NFS_PROGRAM = 100_003;
const NFS_VERSION = 4;
const MINOR_VERSION = 0;
const COMPOUND = 1;

/** Linux 2.6.18's `rsize` and `wsize`. */
const CHUNK_BYTES = 32_768;

const NO_SUCH_FILE = 2;
const LEASE_EXPIRED = 10_011;
const STALE_CLIENT_ID = 10_022;

class NfsError extends Error {
  constructor(
    operation: string,
    readonly status: number,
  ) {
    super(`NFS ${operation} failed with status ${status} (RFC 7530 §13.1)`);
  }
}

function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof NfsError && statuses.includes(error.status);
}

export interface NfsFile extends nfs.Attributes {
  handle: Buffer;
}

type Caller = Pick<RpcClient, 'call'>;

type Results<Operations> = {
  [I in keyof Operations]: Operations[I] extends nfs.Operation<infer R> ? R : never;
};

/** Walks from `start` along `path`, and runs the operations there, in one round trip. */
async function compound<const Operations extends nfs.Operation<unknown>[]>(
  rpc: Caller,
  start: Buffer | 'root',
  path: string[],
  ...operations: Operations
): Promise<Results<Operations>> {
  const putStart = start === 'root' ? nfs.putRootHandle() : nfs.putHandle(start);
  const walk = [putStart, ...path.map(nfs.lookUp)];
  const all = [...walk, ...operations];
  const reply = await rpc.call(COMPOUND, [
    opaque(''),
    uint32(MINOR_VERSION, all.length),
    ...all.map(({ request }) => request),
  ]);
  const overallStatus = reply.uint32();
  reply.opaque(); // Our empty tag
  if (reply.uint32() === 0) throw new NfsError('COMPOUND', overallStatus);
  const results = all.map(({ name, decode }) => {
    reply.uint32(); // The operation's code
    const status = reply.uint32();
    if (status !== 0) throw new NfsError(name, status);
    return decode(reply);
  });
  return results.slice(walk.length) as Results<Operations>;
}

async function register(rpc: Caller): Promise<Buffer> {
  const [registration] = await compound(rpc, 'root', [], nfs.setClientId('olio'));
  await compound(rpc, 'root', [], nfs.confirmClientId(registration));
  return registration.clientId;
}

function chunkOffsets(bytes: number): number[] {
  return Array.from({ length: Math.ceil(bytes / CHUNK_BYTES) }, (_, index) => index * CHUNK_BYTES);
}

/** Reads and creates whole files on one NFS 4.0 export, so that the kernel needs no NFS client. */
export class NfsClient {
  private constructor(
    private readonly rpc: Caller,
    private readonly root: Buffer,
    private readonly state: { clientId: Buffer; filesCreated: number },
  ) {}

  static async mount(server: RpcServer, exportName: string): Promise<NfsClient> {
    const rpc = new RpcClient({ ...server, program: NFS_PROGRAM, version: NFS_VERSION });
    const [root] = await compound(rpc, 'root', [exportName], nfs.getHandle()).catch(
      (error: Error): never => {
        const likelyCause =
          'its agent must keep guests on a file system that has file handles, ' +
          'such as ext4; see --state';
        throw hasStatus(error, NO_SUCH_FILE)
          ? new Error(`${server.host} does not export /${exportName}; ${likelyCause}`)
          : error;
      },
    );
    return new NfsClient(rpc, root, { clientId: await register(rpc), filesCreated: 0 });
  }

  /** The same mount, which also tells of each call that is made through it. */
  telling(onCall: () => void): NfsClient {
    const call: Caller['call'] = (procedure, parameters) => {
      onCall();
      return this.rpc.call(procedure, parameters);
    };
    return new NfsClient({ call }, this.root, this.state);
  }

  async lookUp(path: string[]): Promise<NfsFile | undefined> {
    try {
      const operations = [nfs.getHandle(), nfs.getAttributes()] as const;
      const [handle, attributes] = await compound(this.rpc, this.root, path, ...operations);
      return { handle, ...attributes };
    } catch (error) {
      if (hasStatus(error, NO_SUCH_FILE)) return undefined;
      throw error;
    }
  }

  async checkAccess(file: NfsFile): Promise<void> {
    const [mayRead] = await compound(this.rpc, file.handle, [], nfs.access());
    if (!mayRead) throw new Error('NFS ACCESS refused reading');
  }

  async hasChanged(file: NfsFile): Promise<boolean> {
    const [{ change }] = await compound(this.rpc, file.handle, [], nfs.getAttributes());
    return change !== file.change;
  }

  async read(file: NfsFile): Promise<Buffer> {
    const reads = chunkOffsets(file.bytes).map((offset) =>
      compound(this.rpc, file.handle, [], nfs.read(offset, CHUNK_BYTES)),
    );
    const content = Buffer.concat((await Promise.all(reads)).flat());
    if (content.length !== file.bytes)
      throw new Error(`NFS READ gave ${content.length} of ${file.bytes} bytes`);
    return content;
  }

  /**
   * Returns once the file is on the server's disk. It takes four steps: open, confirm, the writes,
   * commit.
   */
  async create(path: string[], content: Buffer): Promise<void> {
    const [opened, handle] = await this.openNew(path);
    let { stateId } = opened;
    let sequence = 1;
    if (opened.needsConfirming)
      [stateId] = await compound(this.rpc, handle, [], nfs.confirmOpen(stateId, sequence++));
    const writes = chunkOffsets(content.length).map((offset) => {
      const chunk = content.subarray(offset, offset + CHUNK_BYTES);
      return compound(this.rpc, handle, [], nfs.write(stateId, offset, chunk));
    });
    const written = (await Promise.all(writes)).flat();
    const close = nfs.close(stateId, sequence);
    const [verifier] = await compound(this.rpc, handle, [], nfs.commit(), close);
    const committed = written.filter((chunk) => chunk.verifier.equals(verifier));
    const safeBytes = sum(committed.map(({ bytes }) => bytes));
    if (safeBytes !== content.length)
      throw new Error(`NFS committed ${safeBytes} of ${content.length} bytes`);
  }

  /** Each file gets its own owner, since one owner's opens must take turns (RFC 7530 §9.1.7). */
  private async openNew(path: string[]): Promise<[nfs.Opened, Buffer]> {
    const open = (): Promise<[nfs.Opened, Buffer]> => {
      const owner = `file ${++this.state.filesCreated}`;
      const create = nfs.create(this.state.clientId, owner, path.at(-1) ?? '');
      return compound(this.rpc, this.root, path.slice(0, -1), create, nfs.getHandle());
    };
    try {
      return await open();
    } catch (error) {
      if (!hasStatus(error, LEASE_EXPIRED, STALE_CLIENT_ID)) throw error;
      this.state.clientId = await register(this.rpc);
      return open();
    }
  }
}
