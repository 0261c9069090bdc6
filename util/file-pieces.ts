import type { FileHandle } from 'node:fs/promises';

const PIECE_BYTES = 1e6;

/** The content of an open file as far as it reaches now, since it may still grow. Closes the file. */
export async function* piecesOf(file: FileHandle): AsyncGenerator<Buffer> {
  try {
    const { size } = await file.stat();
    if (size === 0) return;
    yield* file.createReadStream({ end: size - 1, highWaterMark: PIECE_BYTES, autoClose: false });
  } finally {
    await file.close();
  }
}
