import { z } from 'zod';
import { messageOf } from '../../../util/errors.ts';
import { LIMITS } from '../../limits.ts';
import { choice, duration, nameSchema } from '../fields.ts';
import { issueAt, type SpecIssue } from '../spec-error.ts';
import { defineWorkload, type Ranges } from './kind.ts';

const argumentSchema = z
  .union([z.string(), z.number()], { error: 'expected text; put the argument in quotes' })
  .transform(String)
  .pipe(z.string().regex(/^[^\0]*$/, 'cannot hold a NUL character'));

const fileNameSchema = z
  .string()
  .max(200)
  .regex(/^\w[\w.-]*(\/\w[\w.-]*)*$/, 'use a relative path of letters, digits, "_", "-" and "."');

export const outputMetricSchema = z.strictObject({
  json: z
    .string()
    .min(1)
    .max(500)
    .optional()
    .describe('Dotted path into the JSON output; * takes every element'),
  pattern: z
    .string()
    .min(1)
    .max(500)
    .optional()
    .describe('Regular expression; group 1 of every match is a value'),
  scale: z.number().default(1).describe('Each value is multiplied by this'),
  better: choice(['higher', 'lower']).prefault('higher').describe('Which way a gain points'),
  min: z.number().optional().describe('The least that it can be; no interval reaches below'),
  max: z.number().optional().describe('The most that it can be, such as 100 for a percentage'),
});
export type OutputMetric = z.output<typeof outputMetricSchema>;

export const stepSchema = z.strictObject({
  on: nameSchema,
  run: z
    .array(argumentSchema, {
      error: 'expected a list of arguments, such as [ping, -c, 3, receiver]',
    })
    .min(1),
  background: z
    .boolean()
    .default(false)
    .describe('Go on to the next step; this one is stopped after the last'),
  ready: z
    .strictObject({ port: z.int().min(1).max(65_535) })
    .optional()
    .describe('The next step waits until this TCP port listens'),
  allowFailure: z.boolean().default(false).describe('A non-zero exit code does not fail the run'),
  env: z
    .record(z.string().regex(/^[A-Za-z_]\w*$/, 'not a variable name'), argumentSchema)
    .optional(),
  files: z
    .record(fileNameSchema, z.string())
    .optional()
    .describe('Text files to write into the working folder first'),
  collect: z
    .array(fileNameSchema)
    .max(50)
    .optional()
    .describe('Files of the working folder to keep with the result'),
  metrics: z
    .record(
      z.string().regex(/^[a-zA-Z]\w{0,40}$/, 'use letters, digits and "_"'),
      outputMetricSchema,
    )
    .optional()
    .describe('Numbers to read from standard output'),
});
export type Step = z.output<typeof stepSchema>;

export const commandWorkloadSchema = z.strictObject({
  kind: z.literal('command'),
  steps: z.array(stepSchema).min(1).max(LIMITS.steps),
  readyTimeout: duration('1s', '1h')
    .prefault('30s')
    .describe('How long a step may take to open its port'),
});
export type CommandWorkload = z.output<typeof commandWorkloadSchema>;

function* checkMetric(path: string, metric: OutputMetric): Generator<SpecIssue> {
  const { json, pattern, min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = metric;
  if (min > max) yield issueAt(`${path}.max`, `is below min, which is ${min}`);
  if ((json === undefined) === (pattern === undefined))
    yield issueAt(path, 'give either json or pattern');
  if (pattern === undefined) return;
  try {
    // With an empty alternative in front, the pattern matches at once and shows its groups.
    const groups = (new RegExp(`|${new RegExp(pattern).source}`).exec('')?.length ?? 1) - 1;
    if (groups === 0)
      yield issueAt(`${path}.pattern`, 'needs a group around the number, as in time=([\\d.]+)');
  } catch (error) {
    yield issueAt(`${path}.pattern`, messageOf(error));
  }
}

function* checkSteps({ steps }: CommandWorkload): Generator<SpecIssue> {
  const stepOfMetric = new Map<string, string>();
  for (const [index, step] of steps.entries()) {
    const path = `steps.${index}`;
    if (step.ready && !step.background) yield issueAt(`${path}.ready`, 'needs background: true');
    if (step.run[0] === '') yield issueAt(`${path}.run.0`, 'must name a program');
    for (const [name, metric] of Object.entries(step.metrics ?? {})) {
      const other = stepOfMetric.get(name);
      if (other)
        yield issueAt(`${path}.metrics.${name}`, `${other} already has a metric of this name`);
      stepOfMetric.set(name, `workload.${path}`);
      yield* checkMetric(`${path}.metrics.${name}`, metric);
    }
  }
}

/** The user's own programs, step by step. */
export const COMMAND = defineWorkload({
  schema: commandWorkloadSchema,
  guests: ({ steps }): [string, string][] =>
    steps.map(({ on }, index) => [`steps.${index}.on`, on]),
  runsInImages: true,
  trial: { proves: 'a program in a guest', settings: { steps: [{ on: 'near', run: ['true'] }] } },
  rules: checkSteps,
  estimateSec: (): null => null,
  ranges: ({ steps }): Ranges =>
    Object.fromEntries(
      steps
        .flatMap((step) => Object.entries(step.metrics ?? {}))
        .map(([name, { min, max }]) => [name, { min, max }]),
    ),
  metrics: [],
  headline: /./,
  argvOf: ({ steps }, step): string[] | undefined => steps?.[step]?.run,
});
