import { crc32 } from 'node:zlib';

/* A file's size decides its round trips, so each format is padded to Olio's with comments. */

const FILLER = 'This text only brings the file up to the size that it has in Olio. ';

/** What a file lacks, less the `overheadBytes` that the comment itself takes. */
function fillerFor(content: Buffer, bytes: number, overheadBytes: number): Buffer {
  const missing = bytes - content.length - overheadBytes;
  if (missing < 0)
    throw new RangeError(`a file of ${content.length} bytes cannot be padded to ${bytes}`);
  return Buffer.alloc(missing, FILLER);
}

function inserted(content: Buffer, offset: number, pieces: Buffer[]): Buffer {
  return Buffer.concat([content.subarray(0, offset), ...pieces, content.subarray(offset)]);
}

/** Splits `bytes` into the fewest near-equal parts of at most `maxPartBytes`. */
function evenParts(bytes: number, maxPartBytes: number): number[] {
  const count = Math.ceil(bytes / maxPartBytes);
  return Array.from({ length: count }, (_, index) => Math.floor((bytes + index) / count));
}

export function padText(text: string, bytes: number, open: string, close: string): Buffer {
  const content = Buffer.from(text);
  const filler = fillerFor(content, bytes, open.length + close.length);
  return Buffer.concat([content, Buffer.from(open), filler, Buffer.from(close)]);
}

/** COM segments (ITU T.81, B.2.4.5), just before the first quantization table. */
export function padJpeg(jpeg: Buffer, bytes: number): Buffer {
  const headerBytes = 4;
  const missingBytes = fillerFor(jpeg, bytes, headerBytes).length + headerBytes;
  const segments = evenParts(missingBytes, 0xffff).map((segmentBytes) => {
    const segment = Buffer.alloc(segmentBytes, FILLER);
    segment.writeUInt16BE(0xfffe, 0);
    segment.writeUInt16BE(segmentBytes - 2, 2);
    return segment;
  });
  return inserted(jpeg, jpeg.indexOf(Buffer.of(0xff, 0xdb)), segments);
}

/** A comment extension (GIF89a §24) before the trailer. */
export function padGif(gif: Buffer, bytes: number): Buffer {
  const blocks = evenParts(fillerFor(gif, bytes, 3).length, 256).map((blockBytes) =>
    Buffer.concat([Buffer.of(blockBytes - 1), Buffer.alloc(blockBytes - 1, FILLER)]),
  );
  return inserted(gif, gif.length - 1, [Buffer.of(0x21, 0xfe), ...blocks, Buffer.of(0)]);
}

/** A tEXt chunk (RFC 2083 §4.2.7) before IEND. */
export function padPng(png: Buffer, bytes: number): Buffer {
  const chunkFrameBytes = 12;
  const keyword = 'Comment\0';
  const text = fillerFor(png, bytes, chunkFrameBytes + keyword.length);
  const head = Buffer.from(`tEXt${keyword}`);
  const chunk = Buffer.concat([Buffer.alloc(4), head, text, Buffer.alloc(4)]);
  chunk.writeUInt32BE(chunk.length - chunkFrameBytes, 0);
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
  return inserted(png, png.length - chunkFrameBytes, [chunk]);
}
