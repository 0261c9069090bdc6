const HALVINGS = 50;
const known = new Map<string, number>();

/** The chance that |t| is below tan(angle) × √freedom (Abramowitz and Stegun, 26.7.3 and 4). */
function chanceWithin(angle: number, freedom: number): number {
  const isOdd = freedom % 2 === 1;
  const cosine = Math.cos(angle);
  let series = 0;
  let term = isOdd ? cosine : 1;
  for (let power = freedom % 2; power <= freedom - 2; power += 2) {
    series += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  series *= Math.sin(angle);
  return isOdd ? (2 / Math.PI) * (angle + series) : series;
}

/** The size that Student's t exceeds, in either direction, with this chance. */
export function studentBound(chance: number, freedom: number): number {
  const key = `${chance} ${freedom}`;
  let bound = known.get(key);
  if (bound === undefined) {
    let [low, high] = [0, Math.PI / 2];
    for (let step = 0; step < HALVINGS; step++) {
      const middle = (low + high) / 2;
      if (chanceWithin(middle, freedom) < 1 - chance) low = middle;
      else high = middle;
    }
    bound = Math.tan(low) * Math.sqrt(freedom);
    known.set(key, bound);
  }
  return bound;
}
