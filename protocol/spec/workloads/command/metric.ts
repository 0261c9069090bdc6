import { z } from 'zod';
import { messageOf } from '../../../../util/errors.ts';
import { choice } from '../../fields.ts';
import { issueAt, type SpecIssue } from '../../spec-error.ts';

/** What dom0 samples of every guest. A step's series share their place in a result. */
const SAMPLED_NAMES = ['txMbps', 'rxMbps', 'stalledMs'];

export const workFileSchema = z
  .string()
  .max(200)
  .regex(/^\w[\w.-]*(\/\w[\w.-]*)*$/, 'use a relative path of letters, digits, "_", "-" and "."');

export const patternSchema = z.string().min(1).max(500);

export const outputMetricSchema = z.strictObject({
  json: patternSchema
    .optional()
    .describe('Dotted path into the JSON output; * takes every element'),
  pattern: patternSchema
    .optional()
    .describe('Regular expression; group 1 of every match is a value'),
  from: choice(['stdout', 'stderr']).optional().describe('The stream to read; by default stdout'),
  file: workFileSchema.optional().describe('A file of the working folder to read instead'),
  unit: z
    .string()
    .trim()
    .min(1)
    .max(20)
    .optional()
    .describe('Times, sizes and rates that are printed with another unit are converted to this'),
  series: z.boolean().optional().describe('Also keep each value with the time when it was printed'),
  seriesAt: patternSchema
    .optional()
    .describe("A second pattern or path, for each value's own time: seconds since the step began"),
  scale: z.number().default(1).describe('Each value is multiplied by this'),
  better: choice(['higher', 'lower']).prefault('higher').describe('Which way a gain points'),
  min: z.number().optional().describe('The least that it can be; no interval reaches below'),
  max: z.number().optional().describe('The most that it can be, such as 100 for a percentage'),
});
export type OutputMetric = z.output<typeof outputMetricSchema>;

export function isSeries({ series, seriesAt }: OutputMetric): boolean {
  return series ?? seriesAt !== undefined;
}

export function* checkPattern(
  path: string,
  pattern: string | undefined,
  needsGroup: boolean,
): Generator<SpecIssue> {
  if (pattern === undefined) return;
  try {
    // With an empty alternative in front, the pattern matches at once and shows its groups.
    const groups = (new RegExp(`|${new RegExp(pattern).source}`).exec('')?.length ?? 1) - 1;
    if (needsGroup && groups === 0)
      yield issueAt(path, 'needs a group around the number, as in time=([\\d.]+)');
  } catch (error) {
    yield issueAt(path, messageOf(error));
  }
}

export function* checkMetric(
  path: string,
  name: string,
  metric: OutputMetric,
): Generator<SpecIssue> {
  const { json, pattern, file, seriesAt } = metric;
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = metric;
  // A result keeps its metrics as the fields of objects, and every object has these already.
  if (name in Object.prototype || (isSeries(metric) && SAMPLED_NAMES.includes(name)))
    yield issueAt(path, 'this name is taken; choose another');
  if (min > max) yield issueAt(`${path}.max`, `is below min, which is ${min}`);
  if ((json === undefined) === (pattern === undefined))
    yield issueAt(path, 'give either json or pattern');
  if (file !== undefined && metric.from !== undefined)
    yield issueAt(path, 'give either from or file');
  if (file !== undefined && metric.series && seriesAt === undefined)
    yield issueAt(`${path}.series`, 'needs seriesAt, since a file is read only when its step ends');
  yield* checkPattern(`${path}.pattern`, pattern, true);
  if (pattern !== undefined) yield* checkPattern(`${path}.seriesAt`, seriesAt, true);
}
