import { z } from 'zod';
import { LIMITS } from '../../../limits.ts';
import { nameSchema } from '../../fields.ts';
import { outputMetricSchema, patternSchema, workFileSchema } from './metric.ts';

const argumentSchema = z
  .union([z.string(), z.number()], { error: 'expected text; put the argument in quotes' })
  .transform(String)
  .pipe(z.string().regex(/^[^\0]*$/, 'cannot hold a NUL character'));

const argumentsSchema = z.array(argumentSchema, {
  error: 'expected a list of arguments, such as [ping, -c, 3, receiver]',
});

/** A fault of any kind rules a group out, or zod would report on the one with the mildest fault. */
function oneOf<const Groups extends [z.ZodObject, ...z.ZodObject[]]>(
  groups: Groups,
  error: string,
): z.ZodUnion<Groups> {
  const ruledOut = groups.map((group) =>
    group.check(({ issues }): void => {
      for (const issue of issues) Object.assign(issue, { continue: false });
    }),
  );
  return z.union(ruledOut as unknown as Groups, { error });
}

const signsSchema = z
  .strictObject({
    http: z.string().max(2000).describe('An address that must answer with a status below 400'),
    line: patternSchema.describe('A regular expression that a line of its output must match'),
  })
  .partial();
const portSchema = z.int().min(1).max(65_535).describe('A TCP port of its guest that must listen');
const readySchema = oneOf(
  [signsSchema.extend({ port: portSchema }), signsSchema],
  'expected a group such as { port: 8080 }, { http: "http://app:8080/" } or { line: started }',
);
export type Ready = z.output<typeof signsSchema> & { port?: number };

const programStepSchema = z.strictObject({
  name: nameSchema.optional().describe('By which events and messages name it'),
  on: nameSchema,
  run: argumentsSchema.min(1),
  background: z
    .boolean()
    .default(false)
    .describe('Go on to the next step; this one is stopped after the last'),
  ready: readySchema.optional().describe('What the next step waits for'),
  allowFailure: z.boolean().default(false).describe('A non-zero exit code does not fail the run'),
  env: z
    .record(z.string().regex(/^[A-Za-z_]\w*$/, 'not a variable name'), argumentSchema)
    .optional(),
  files: z
    .record(workFileSchema, z.string())
    .optional()
    .describe('Text files to write into the working folder first'),
  collect: z
    .array(workFileSchema)
    .max(50)
    .optional()
    .describe('Files of the working folder to keep with the result, also if the run fails'),
  metrics: z
    .record(
      z.string().regex(/^[a-zA-Z]\w{0,40}$/, 'use letters, digits and "_"'),
      outputMetricSchema,
    )
    .optional()
    .describe('Numbers to read from its output'),
});

/** Starts its guest's image, as Docker would. */
const imageStepSchema = programStepSchema.omit({ run: true }).extend({
  args: argumentsSchema.optional().describe("In place of the image's CMD"),
});

export type Step = z.output<typeof imageStepSchema> & { run?: string[] };

const NOT_A_STEP = 'expected a step, such as { on: app, run: [echo, hello] }';

const togetherSchema = z.strictObject({
  together: z
    .array(oneOf([programStepSchema, imageStepSchema], NOT_A_STEP))
    .min(1)
    .max(LIMITS.steps)
    .describe('These start at once, and the next step waits for all'),
});

export const stepsSchema = z
  .array(oneOf([programStepSchema, imageStepSchema, togetherSchema], NOT_A_STEP))
  .max(LIMITS.steps);

type Lists = Partial<Record<'setup' | 'steps', z.output<typeof stepsSchema>>>;

export interface PlacedStep {
  step: Step;
  /** Its number in a run's `outputs`: all steps count, in the order in which they are written. */
  index: number;
  /** Its path within the workload. */
  path: string;
  /** The steps of one stage start together, once those of the stage before have passed. */
  stage: number;
}

/** Every step of a workload, those of its set-up first. */
export function stepsOf(lists: Lists): PlacedStep[] {
  const stages = (['setup', 'steps'] as const).flatMap((list) =>
    (lists[list] ?? []).map((item, at): [string, Step][] =>
      'together' in item
        ? item.together.map((step, seat) => [`${list}.${at}.together.${seat}`, step])
        : [[`${list}.${at}`, item]],
    ),
  );
  return stages
    .flatMap((steps, stage) => steps.map(([path, step]) => ({ step, path, stage })))
    .map((placed, index) => ({ ...placed, index }));
}

/** Whether a step starts this guest's image. The guest then has the image's users and owners. */
export function startsImage(lists: Lists, guest: string): boolean {
  return stepsOf(lists).some(({ step }) => step.on === guest && step.run === undefined);
}
