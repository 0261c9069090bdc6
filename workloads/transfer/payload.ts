import { seededRandom } from '../../util/random.ts';

/** A transfer opens with its number, so that the receiver knows which one it has. */
export const HEADER_BYTES = 4;
/** A prime, so that data shifted by whole segments, buffers or 2^32 never matches the pattern. */
const PERIOD_BYTES = 1_048_573;
const STRIDE_BYTES = 104_729;

/** The bytes of every transfer of a run. Sender and receiver derive them from the seed. */
export class Payload {
  readonly #pattern: Buffer;

  constructor(seed: number) {
    const random = seededRandom(seed);
    const words = new Uint32Array(Math.ceil(PERIOD_BYTES / 4)).map(() => random() * 2 ** 32);
    this.#pattern = Buffer.from(words.buffer, 0, PERIOD_BYTES);
  }

  /** At least one and at most `maxBytes` bytes of a transfer, from `offset` on. */
  slice(transfer: number, offset: number, maxBytes: number): Buffer {
    if (offset < HEADER_BYTES) {
      const header = Buffer.alloc(HEADER_BYTES);
      header.writeUInt32BE(transfer);
      return header.subarray(offset, offset + maxBytes);
    }
    const start = (transfer * STRIDE_BYTES + offset) % PERIOD_BYTES;
    return this.#pattern.subarray(start, start + maxBytes);
  }

  /** The offset of the first byte of `received` that is not what the transfer has there. */
  firstDifference(transfer: number, offset: number, received: Buffer): number | undefined {
    for (let checked = 0; checked < received.length; ) {
      const expected = this.slice(transfer, offset + checked, received.length - checked);
      const actual = received.subarray(checked, checked + expected.length);
      if (!expected.equals(actual))
        return offset + checked + expected.findIndex((byte, at) => byte !== actual[at]);
      checked += expected.length;
    }
    return undefined;
  }
}

/** Checks one connection's bytes as they arrive. Throws at the first that is wrong. */
export class PayloadVerifier {
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private receivedBytes = 0;

  constructor(
    private readonly payload: Payload,
    private readonly sizeBytes: number,
  ) {}

  get transfer(): number {
    return this.header.readUInt32BE();
  }

  accept(chunk: Buffer): void {
    const headerBytes =
      this.receivedBytes < HEADER_BYTES ? chunk.copy(this.header, this.receivedBytes) : 0;
    const bodyOffset = this.receivedBytes + headerBytes;
    this.receivedBytes += chunk.length;
    if (this.receivedBytes > this.sizeBytes) {
      throw new Error(`transfer ${this.transfer} brought more than its ${this.sizeBytes} bytes`);
    }
    const body = chunk.subarray(headerBytes);
    const wrongAt = this.payload.firstDifference(this.transfer, bodyOffset, body);
    if (wrongAt !== undefined)
      throw new Error(`transfer ${this.transfer} has a wrong byte at offset ${wrongAt}`);
  }

  end(): void {
    if (this.receivedBytes !== this.sizeBytes) {
      throw new Error(
        `transfer ${this.transfer} ended after ${this.receivedBytes} of ${this.sizeBytes} bytes`,
      );
    }
  }
}
