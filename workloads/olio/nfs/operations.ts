import { opaque, uint32, uint64, type XdrReader } from './xdr.ts';

/* The operations of NFS 4.0 that the client uses (RFC 7530 §16; their XDR is in RFC 7531). */

export interface Operation<Result> {
  name: string;
  request: Buffer;
  /** Reads what follows a good status. */
  decode(reply: XdrReader): Result;
}

export interface Attributes {
  /** Differs after every change to the file. */
  change: string;
  bytes: number;
}

const ATTRIBUTE_CHANGE = 1 << 3;
const ATTRIBUTE_SIZE = 1 << 4;
/** Attribute 33, so it is in a bitmap's second word. */
const ATTRIBUTE_MODE = 1 << 1;
const STATE_ID_BYTES = 16;
const VERIFIER_BYTES = 8;
const CLIENT_ID_BYTES = 8;
const ACCESS_READ = 1;
const SHARE_ACCESS_WRITE = 2;
const SHARE_DENY_NONE = 0;
const OPEN_CREATE = 1;
const CREATE_GUARDED = 1;
const CLAIM_NULL = 0;
const RESULT_CONFIRM = 2;
const UNSTABLE = 0;

/** §9.1.4.3: lets a client read without opening. */
const ANONYMOUS_STATE_ID = Buffer.alloc(STATE_ID_BYTES);

function operation<Result>(
  name: string,
  code: number,
  parameters: Buffer[],
  decode: (reply: XdrReader) => Result,
): Operation<Result> {
  return { name, request: Buffer.concat([uint32(code), ...parameters]), decode };
}

function nothing(): void {}

function skipBitmap(reply: XdrReader): void {
  reply.fixed(4 * reply.uint32());
}

export function putRootHandle(): Operation<void> {
  return operation('PUTROOTFH', 24, [], nothing);
}

export function putHandle(handle: Buffer): Operation<void> {
  return operation('PUTFH', 22, [opaque(handle)], nothing);
}

export function getHandle(): Operation<Buffer> {
  return operation('GETFH', 10, [], (reply) => reply.opaque());
}

export function lookUp(name: string): Operation<void> {
  return operation('LOOKUP', 15, [opaque(name)], nothing);
}

export function getAttributes(): Operation<Attributes> {
  return operation('GETATTR', 9, [uint32(1, ATTRIBUTE_CHANGE | ATTRIBUTE_SIZE)], (reply) => {
    skipBitmap(reply);
    reply.uint32(); // The length of the values
    return { change: reply.fixed(8).toString('hex'), bytes: reply.uint64() };
  });
}

/** Gives whether the caller may read. */
export function access(): Operation<boolean> {
  return operation('ACCESS', 3, [uint32(ACCESS_READ)], (reply) => {
    reply.uint32(); // What the server could check
    return (reply.uint32() & ACCESS_READ) !== 0;
  });
}

export function read(offset: number, bytes: number): Operation<Buffer> {
  return operation('READ', 25, [ANONYMOUS_STATE_ID, uint64(offset), uint32(bytes)], (reply) => {
    reply.uint32(); // Whether the file ends here
    return reply.opaque();
  });
}

export interface Written {
  bytes: number;
  /** Changes when the server restarts, and so may have lost what was not committed. */
  verifier: Buffer;
}

export function write(stateId: Buffer, offset: number, data: Buffer): Operation<Written> {
  const parameters = [stateId, uint64(offset), uint32(UNSTABLE), opaque(data)];
  return operation('WRITE', 38, parameters, (reply) => {
    const bytes = reply.uint32();
    reply.uint32(); // How stable the data is
    return { bytes, verifier: reply.fixed(VERIFIER_BYTES) };
  });
}

/** Commits the whole file, and gives the verifier. */
export function commit(): Operation<Buffer> {
  return operation('COMMIT', 5, [uint64(0), uint32(0)], (reply) => reply.fixed(VERIFIER_BYTES));
}

export interface Opened {
  stateId: Buffer;
  needsConfirming: boolean;
}

/** The first request of `owner`: makes a file that must not exist yet. */
export function create(clientId: Buffer, owner: string, name: string): Operation<Opened> {
  const parameters = [
    ...[uint32(0, SHARE_ACCESS_WRITE, SHARE_DENY_NONE), clientId, opaque(owner)],
    ...[uint32(OPEN_CREATE, CREATE_GUARDED), uint32(2, 0, ATTRIBUTE_MODE), opaque(uint32(0o644))],
    ...[uint32(CLAIM_NULL), opaque(name)],
  ];
  return operation('OPEN', 18, parameters, (reply) => {
    const stateId = reply.fixed(STATE_ID_BYTES);
    reply.fixed(20); // How the folder changed
    const needsConfirming = (reply.uint32() & RESULT_CONFIRM) !== 0;
    skipBitmap(reply);
    if (reply.uint32() !== 0)
      throw new Error('the NFS server granted a delegation, which this client cannot hold');
    return { stateId, needsConfirming };
  });
}

export function confirmOpen(stateId: Buffer, sequence: number): Operation<Buffer> {
  return operation('OPEN_CONFIRM', 20, [stateId, uint32(sequence)], (reply) =>
    reply.fixed(STATE_ID_BYTES),
  );
}

export function close(stateId: Buffer, sequence: number): Operation<Buffer> {
  return operation('CLOSE', 4, [uint32(sequence), stateId], (reply) => reply.fixed(STATE_ID_BYTES));
}

export interface Registration {
  clientId: Buffer;
  verifier: Buffer;
}

/** Offers no callback, as the client wants no delegations. */
export function setClientId(name: string): Operation<Registration> {
  const callback = [uint32(0), opaque('tcp'), opaque('127.0.0.1.0.0'), uint32(0)];
  const parameters = [Buffer.alloc(VERIFIER_BYTES), opaque(name), ...callback];
  return operation('SETCLIENTID', 35, parameters, (reply) => ({
    clientId: reply.fixed(CLIENT_ID_BYTES),
    verifier: reply.fixed(VERIFIER_BYTES),
  }));
}

export function confirmClientId({ clientId, verifier }: Registration): Operation<void> {
  return operation('SETCLIENTID_CONFIRM', 36, [clientId, verifier], nothing);
}
