/** What a decoder leaves in place of bytes that are not valid in its encoding. */
export const UNDECODABLE = '\uFFFD';

function decodeUtf32(bytes: Uint8Array, isLittleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  let text = '';
  for (let offset = 0; offset + 4 <= bytes.length; offset += 4) {
    const codePoint = view.getUint32(offset, isLittleEndian);
    text += codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : UNDECODABLE;
  }
  return text;
}

function decodeUtf16(bytes: Uint8Array, isLittleEndian: boolean): string {
  // Not every build of Node has a big-endian decoder.
  const ordered = isLittleEndian ? bytes : bytes.map((_, index) => bytes[index ^ 1] ?? 0);
  return new TextDecoder('utf-16le').decode(ordered);
}

/** YAML 1.2 §5.2: a byte-order mark, or the zero bytes of an ASCII character, name the encoding. */
function decodeBytes(bytes: Uint8Array): string {
  const [first, second, third, fourth] = bytes;
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  if (first === 0 && second === 0) return decodeUtf32(bytes, false);
  if (isLittleEndian)
    return third === 0 && fourth === 0 ? decodeUtf32(bytes, true) : decodeUtf16(bytes, true);
  if (first === 0 || (first === 0xfe && second === 0xff)) return decodeUtf16(bytes, false);
  return new TextDecoder().decode(bytes);
}

/** A file's text, whichever Unicode encoding and line ends it was saved with. */
export function decodeText(content: string | Uint8Array): string {
  const text = typeof content === 'string' ? content : decodeBytes(content);
  return text.replace(/^\uFEFF+/, '').replace(/\r{1,2}\n|\r/g, '\n');
}

/** Likewise, with `?` for what cannot be decoded: a comment may have been saved in any encoding. */
export function decodeSoundText(bytes: Uint8Array): string {
  return decodeText(bytes).replaceAll(UNDECODABLE, '?');
}
