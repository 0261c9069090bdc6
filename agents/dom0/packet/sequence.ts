/*
 * Sequence numbers and timestamps wrap at 2^32 (RFC 9293 §3.4). They are held as signed 32-bit
 * integers, which V8 never boxes, and must be compared only through these functions.
 */

export function seqAdd(seq: number, bytes: number): number {
  return (seq + bytes) | 0;
}

/** How far `a` is ahead of `b`; negative when it is behind. */
export function seqDiff(a: number, b: number): number {
  return (a - b) | 0;
}

export function seqAfter(a: number, b: number): boolean {
  return ((a - b) | 0) > 0;
}

export function seqMax(a: number, b: number): number {
  return ((a - b) | 0) > 0 ? a : b;
}

export function seqMin(a: number, b: number): number {
  return ((a - b) | 0) > 0 ? b : a;
}
