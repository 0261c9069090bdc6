import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { HEADER_BYTES, Payload, PayloadVerifier } from '../../../workloads/transfer/payload.ts';

const payload = new Payload(7);

function bytesOf(transfer, size, source = payload) {
  const chunks = [];
  for (let offset = 0; offset < size; offset += chunks.at(-1).length) {
    chunks.push(source.slice(transfer, offset, size - offset));
  }
  return Buffer.concat(chunks);
}

function verify(bytes, size, cuts = []) {
  const verifier = new PayloadVerifier(payload, size);
  const edges = [0, ...cuts.map((cut) => cut % bytes.length).sort((a, b) => a - b), bytes.length];
  for (let at = 1; at < edges.length; at++)
    verifier.accept(bytes.subarray(edges[at - 1], edges[at]));
  verifier.end();
  return verifier.transfer;
}

const transfers = fc.nat(99_999);
const cuts = fc.array(fc.oneof(fc.nat(6), fc.nat()));
const SEEDED = { seed: 1, numRuns: 60 };

describe('the verifier of a transfer', () => {
  it('accepts the right bytes however they are cut up', () => {
    const sizes = fc.integer({ min: HEADER_BYTES, max: 2_500_000 });
    fc.assert(
      fc.property(
        transfers,
        sizes,
        cuts,
        (transfer, size, at) => verify(bytesOf(transfer, size), size, at) === transfer,
      ),
      SEEDED,
    );
  });

  it('names the offset of any one flipped bit', () => {
    const size = 1_200_000;
    const offsets = fc.integer({ min: HEADER_BYTES, max: size - 1 });
    fc.assert(
      fc.property(transfers, offsets, fc.nat(7), cuts, (transfer, offset, bit, at) => {
        const bytes = bytesOf(transfer, size);
        bytes[offset] ^= 1 << bit;
        expect(() => verify(bytes, size, at)).toThrow(`wrong byte at offset ${offset}`);
      }),
      SEEDED,
    );
  });

  it("refuses swapped segments, another transfer's body and another seed's bytes", () => {
    const right = bytesOf(3, 10_000);
    const swapped = Buffer.concat(
      [0, 2, 1, 3].map((part) => right.subarray(part * 2500, (part + 1) * 2500)),
    );
    const mixed = Buffer.concat([right.subarray(0, 5000), bytesOf(4, 10_000).subarray(5000)]);
    for (const bytes of [swapped, mixed, bytesOf(3, 10_000, new Payload(8))]) {
      expect(() => verify(bytes, 10_000)).toThrow('wrong byte');
    }
  });

  it('refuses too few bytes and too many', () => {
    expect(() => verify(bytesOf(1, 999), 1000)).toThrow('ended after 999 of 1000 bytes');
    expect(() => verify(bytesOf(1, 1001), 1000)).toThrow('more than its 1000 bytes');
  });
});
