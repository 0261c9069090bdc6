/* XDR (RFC 4506): big-endian, in units of four bytes. */

function paddingAfter(length: number): number {
  return -length & 3;
}

export function uint32(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value, 4 * index);
  return bytes;
}

export function uint64(value: number): Buffer {
  return uint32(Math.floor(value / 2 ** 32), value % 2 ** 32);
}

/** Variable-length opaque data (§4.10), or a string (§4.11). */
export function opaque(content: Buffer | string): Buffer {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  return Buffer.concat([uint32(bytes.length), bytes, Buffer.alloc(paddingAfter(bytes.length))]);
}

export class XdrReader {
  private offset = 0;

  constructor(private readonly bytes: Buffer) {}

  fixed(length: number): Buffer {
    const start = this.offset;
    this.offset += length + paddingAfter(length);
    if (this.offset > this.bytes.length) throw new RangeError('the XDR message ends early');
    return this.bytes.subarray(start, start + length);
  }

  uint32(): number {
    return this.fixed(4).readUInt32BE();
  }

  uint64(): number {
    return this.uint32() * 2 ** 32 + this.uint32();
  }

  opaque(): Buffer {
    return this.fixed(this.uint32());
  }
}
