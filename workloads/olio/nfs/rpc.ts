import { connect, type Socket } from 'node:net';
import { Pool } from '../pool.ts';
import { opaque, uint32, XdrReader } from './xdr.ts';

/* ONC RPC over TCP (RFC 5531). */

const CALL = 0;
const RPC_VERSION = 2;
const ACCEPTED = 0;
const SUCCESS = 0;
const AUTH_NONE = 0;
const AUTH_SYS = 1;
const LAST_FRAGMENT = 0x8000_0000;

/** Appendix A: a stamp, the machine's name, user 0, group 0 and no more groups. */
const CREDENTIALS = Buffer.concat([
  uint32(AUTH_SYS),
  opaque(Buffer.concat([uint32(0), opaque('olio'), uint32(0, 0, 0)])),
  uint32(AUTH_NONE, 0),
]);

/** Cuts a byte stream into messages by their record marks (§11). */
export class RecordSplitter {
  #unread: Buffer = Buffer.alloc(0);
  #fragments: Buffer[] = [];

  push(chunk: Buffer): Buffer[] {
    const records: Buffer[] = [];
    this.#unread = Buffer.concat([this.#unread, chunk]);
    while (this.#unread.length >= 4) {
      const mark = this.#unread.readUInt32BE();
      const end = 4 + (mark % LAST_FRAGMENT);
      if (this.#unread.length < end) break;
      this.#fragments.push(this.#unread.subarray(4, end));
      this.#unread = this.#unread.subarray(end);
      if (mark >= LAST_FRAGMENT) records.push(Buffer.concat(this.#fragments.splice(0)));
    }
    return records;
  }
}

export interface RpcServer {
  host: string;
  port: number;
  /** Further calls wait their turn, as for a slot in a kernel's table. By default none does. */
  mostInFlight?: number;
}

interface RpcService extends RpcServer {
  program: number;
  version: number;
}

interface PendingCall {
  resolve(reply: XdrReader): void;
  reject(error: Error): void;
}

/** All calls share one connection, as in a kernel's mount. The next call reopens a lost one. */
export class RpcClient {
  private readonly pending = new Map<number, PendingCall>();
  private readonly slots: Pool<boolean> | undefined;
  private socket: Socket | undefined;
  private lastId = 0;

  constructor(private readonly service: RpcService) {
    const { mostInFlight } = service;
    this.slots = mostInFlight
      ? new Pool(Array.from({ length: mostInFlight }, () => true))
      : undefined;
  }

  /** Gives a reader that stands at the procedure's results. */
  async call(procedure: number, parameters: Buffer[]): Promise<XdrReader> {
    const exchange = (): Promise<XdrReader> => this.exchange(procedure, parameters);
    const reply = await (this.slots?.use(exchange) ?? exchange());
    reply.uint32(); // The message's type
    if (reply.uint32() !== ACCEPTED) throw new Error('the RPC server denied the call');
    reply.uint32(); // The verifier's flavour
    reply.opaque();
    const status = reply.uint32();
    if (status !== SUCCESS)
      throw new Error(`the RPC server could not run the call (accept status ${status})`);
    return reply;
  }

  private exchange(procedure: number, parameters: Buffer[]): Promise<XdrReader> {
    this.lastId = (this.lastId + 1) >>> 0;
    const { program, version } = this.service;
    const header = uint32(0, this.lastId, CALL, RPC_VERSION, program, version, procedure);
    const record = Buffer.concat([header, CREDENTIALS, ...parameters]);
    record.writeUInt32BE(LAST_FRAGMENT + record.length - 4);
    this.socket ??= this.open();
    this.socket.write(record);
    return new Promise((resolve, reject) => this.pending.set(this.lastId, { resolve, reject }));
  }

  private open(): Socket {
    const socket = connect({ host: this.service.host, port: this.service.port, noDelay: true });
    const splitter = new RecordSplitter();
    let cause = 'closed by the server';
    socket.on('data', (chunk: Buffer) => {
      for (const record of splitter.push(chunk)) {
        const reply = new XdrReader(record);
        const id = reply.uint32();
        this.pending.get(id)?.resolve(reply);
        this.pending.delete(id);
      }
    });
    socket.on('error', (error) => {
      cause = error.message;
    });
    socket.on('close', () => {
      this.socket = undefined;
      for (const call of this.pending.values())
        call.reject(new Error(`lost the RPC connection: ${cause}`));
      this.pending.clear();
    });
    return socket;
  }
}
