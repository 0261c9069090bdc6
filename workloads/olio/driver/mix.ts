import { OLIO_OPERATIONS, type OlioOperation } from '../../../protocol/spec/workloads/olio.ts';
import { sum } from '../../../util/statistics.ts';
import type { Dice } from '../data/dice.ts';

export const FIRST_OPERATION: OlioOperation = 'HomePage';

/** From each operation, the percent chance of each next one, in the order of OLIO_OPERATIONS. */
const MATRIX: Record<OlioOperation, number[]> = {
  HomePage: [0, 11, 52, 36, 0, 1, 0],
  Login: [0, 0, 60, 20, 0, 0, 20],
  TagSearch: [21, 6, 41, 31, 0, 1, 0],
  EventDetail: [72, 21, 0, 0, 6, 1, 0],
  PersonDetail: [52, 6, 0, 31, 11, 0, 0],
  AddPerson: [0, 0, 0, 0, 100, 0, 0],
  AddEvent: [0, 0, 0, 100, 0, 0, 0],
};

/** The fixed part of the mean delay: of Olio's 5 s, 2 s after AddPerson and 3 s after AddEvent. */
const FIXED_SHARE: Partial<Record<OlioOperation, number>> = { AddPerson: 0.4, AddEvent: 0.6 };
const LONGEST_DELAY_MEANS = 5;
/** By then the first session is over for all but one user in 100,000. */
const LONG_VISIT_OPERATIONS = 100;

export function drawNext(current: OlioOperation, dice: Dice): OlioOperation {
  let left = dice.between(1, 100);
  const index = MATRIX[current].findIndex((percent) => {
    left -= percent;
    return left <= 0;
  });
  return OLIO_OPERATIONS[index] ?? FIRST_OPERATION;
}

/** The latest browser session of a long visit. Login and AddPerson each begin a new one. */
export function drawSessionSoFar(dice: Dice): OlioOperation[] {
  let session = [FIRST_OPERATION];
  for (let step = 0; step < LONG_VISIT_OPERATIONS; step++) {
    const next = drawNext(session.at(-1) ?? FIRST_OPERATION, dice);
    session = next === 'Login' || next === 'AddPerson' ? [next] : [...session, next];
  }
  return session;
}

/** Faban's negative exponential: a draw beyond the longest delay is cut to it, not repeated. */
export function drawDelayMs(after: OlioOperation, meanMs: number, dice: Dice): number {
  const fixedMs = (FIXED_SHARE[after] ?? 0) * meanMs;
  return Math.min(fixedMs + dice.exponential(meanMs - fixedMs), LONGEST_DELAY_MEANS * meanMs);
}

/** Each operation's percent of a long run, in the order of OLIO_OPERATIONS. */
export function stationaryPercents(): number[] {
  let percents: number[] = OLIO_OPERATIONS.map((operation) =>
    operation === FIRST_OPERATION ? 100 : 0,
  );
  for (let step = 0; step < 100; step++) {
    const before = percents;
    percents = before.map((_, to) =>
      sum(OLIO_OPERATIONS.map((from, row) => ((before[row] ?? 0) * (MATRIX[from][to] ?? 0)) / 100)),
    );
  }
  return percents;
}
