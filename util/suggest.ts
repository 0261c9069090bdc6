import { distance } from 'fastest-levenshtein';

const MAX_LISTED = 20;

function fold(word: string): string {
  return word.toLowerCase().replace(/[\s_-]/g, '');
}

function sortedLetters(word: string): string {
  return [...word].sort().join('');
}

/** The known word that someone who typed this most likely meant, if any is near. */
export function nearestWord(typed: string, known: readonly string[]): string | undefined {
  const folded = fold(typed.slice(0, 100));
  let nearest: string | undefined;
  let fewestEdits = Math.max(1, Math.floor(folded.length / 3)) + 1;
  for (const word of known) {
    const other = fold(word);
    const isShuffled = other !== folded && sortedLetters(other) === sortedLetters(folded);
    const edits = isShuffled ? 1 : distance(folded, other);
    if (edits < fewestEdits) [nearest, fewestEdits] = [word, edits];
  }
  if (nearest !== undefined || folded.length < 3) return nearest;
  return known.find((word) => fold(word).startsWith(folded));
}

/** The end of a message about an unknown word: a guess, or else the choices. */
export function suggest(typed: string, known: readonly string[]): string {
  const nearest = nearestWord(typed, known);
  if (nearest !== undefined) return `did you mean "${nearest}"?`;
  const more = known.length > MAX_LISTED ? ', …' : '';
  return `use one of ${known.slice(0, MAX_LISTED).join(', ')}${more}`;
}
