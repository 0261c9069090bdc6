import { z } from 'zod';
import { LIMITS } from '../limits.ts';
import { choice, percentage } from './fields.ts';
import { toFraction } from './units.ts';

/** Two runs agree by chance too often to stop on. */
const FIRST_ROUNDS = 3;
const MOST_ROUNDS = 20;

const budgetSchema = z.strictObject({
  within: percentage('0.1%')
    .optional()
    .describe("Go on until each interval's ends are this near to its gain"),
  atMost: z
    .int()
    .min(2)
    .max(LIMITS.runsPerExperiment)
    .default(MOST_ROUNDS)
    .describe('The most runs of each point'),
});

export const repetitionsSchema = z.union(
  [z.int().min(1).max(LIMITS.runsPerExperiment), choice(['auto']), budgetSchema],
  { error: 'expected a whole number, auto, or a group such as { within: 5%, atMost: 20 }' },
);

/** A round is one run of every point. `first` and `most` differ only under `auto`. */
export interface Rounds {
  first: number;
  most: number;
  /** The precision that was asked for, as a fraction. */
  within?: number;
}

/** Takes the field of a stored spec too, which may lack any part. */
export function roundsOf(
  repetitions: number | string | { within?: string; atMost?: number } = 1,
): Rounds {
  if (typeof repetitions === 'number') return { first: repetitions, most: repetitions };
  const { within, atMost = MOST_ROUNDS } = typeof repetitions === 'string' ? {} : repetitions;
  return {
    first: Math.min(FIRST_ROUNDS, atMost),
    most: atMost,
    within: within === undefined ? undefined : toFraction(within),
  };
}

export function isAutomatic({ repetitions = 1 }: { repetitions?: unknown }): boolean {
  return typeof repetitions !== 'number';
}
