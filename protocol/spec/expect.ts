import { z } from 'zod';
import { choice } from './fields.ts';
import { issueAt, type SpecIssue } from './spec-error.ts';

export const STATS = ['median', 'mean', 'p90', 'p99', 'min', 'max'] as const;

export const expectedSchema = z.strictObject({
  metric: z.string().min(1).max(200),
  stat: choice(STATS).prefault('median').describe("Over all the values of a point's runs"),
  above: z.number().optional().describe('It holds only if the figure is greater'),
  below: z.number().optional().describe('It holds only if the figure is less'),
});
export type Expected = z.output<typeof expectedSchema>;

export function* checkExpected({ above, below }: Expected): Generator<SpecIssue> {
  if (above === undefined && below === undefined) yield issueAt('', 'give above, below or both');
  if (above !== undefined && below !== undefined && above >= below)
    yield issueAt('below', `leaves an empty range: nothing is above ${above} and below ${below}`);
}
