import { z } from 'zod';
import { LIMITS } from '../../limits.ts';
import { choice, nameSchema } from '../fields.ts';
import { duration, size } from '../units.ts';
import { olioWorkloadSchema } from './olio.ts';

const flowsFields = {
  from: nameSchema,
  to: nameSchema,
  size: size('4B', '100GB'),
  count: z
    .int()
    .min(1)
    .max(100_000)
    .default(30)
    .describe('Transfers in all, each on a new connection'),
  duration: duration('1ms', LIMITS.runDuration)
    .optional()
    .describe('No transfer starts later, even if count is not reached'),
  concurrency: z.int().min(1).max(1000).default(1).describe('Transfers under way at once'),
};

export const transferWorkloadSchema = z.strictObject({
  kind: z.literal('transfer'),
  ...flowsFields,
  alongside: z
    .record(nameSchema, z.strictObject(flowsFields))
    .optional()
    .describe(
      'More transfers at the same time; their metrics are named NAME.completionMs and so on',
    ),
});
export type TransferWorkload = z.output<typeof transferWorkloadSchema>;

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

export const workloadSchema = z.discriminatedUnion('kind', [
  transferWorkloadSchema,
  commandWorkloadSchema,
  olioWorkloadSchema,
]);
export type Workload = z.output<typeof workloadSchema>;
