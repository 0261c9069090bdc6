/** Gives numbers in [0, 1), as Math.random does, but repeatably. */
export type Random = () => number;

function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** A 32-bit seed for one purpose, so that generators from the spec's one seed are independent. */
export function deriveSeed(seed: number, ...purpose: (string | number)[]): number {
  let hash = 0;
  for (const character of [seed, ...purpose].join('\0'))
    hash = scramble(hash + character.charCodeAt(0) + 1);
  return hash;
}

/** A Weyl sequence through MurmurHash3's finalizer. */
export function seededRandom(seed: number): Random {
  let state = scramble(seed) | 0;
  return (): number => {
    state = (state + 0x9e3779b9) | 0;
    return scramble(state) / 2 ** 32;
  };
}
