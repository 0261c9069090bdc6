/** Whether the bytes run from a JPEG's start marker to its end marker. */
export function isWholeJpeg(bytes: Buffer): boolean {
  return (
    bytes.length >= 4 &&
    bytes.readUInt16BE(0) === 0xffd8 &&
    bytes.readUInt16BE(bytes.length - 2) === 0xffd9
  );
}
