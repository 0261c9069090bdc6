import { expect } from 'vitest';

/* Comparisons with a release: an addition passes, and a removal or a change fails. */

export function expectFactsKept(now: Iterable<string>, released: Iterable<string>) {
  const present = new Set(now);
  const facts = [...released];
  expect(facts).not.toEqual([]);
  expect(facts.filter((fact) => !present.has(fact))).toEqual([]);
}

/** Readers may count columns, so a new one can only come last. */
export function expectCsvKept(now: string, released: string) {
  const rows = released.split('\r\n');
  const withoutNewColumns = now
    .split('\r\n')
    .map((row, index) => (row.startsWith(`${rows[index]},`) ? rows[index] : row));
  expect(withoutNewColumns).toEqual(rows);
}

/** Every word and figure, in order. The layout is free. */
export function expectWordsKept(now: string, released: string) {
  const lost = released.split(/\s+/).filter(Boolean);
  for (const word of now.split(/\s+/)) if (word === lost[0]) lost.shift();
  expect(lost.join(' '), `the text from the first lost word on; it now reads\n${now}`).toBe('');
}
