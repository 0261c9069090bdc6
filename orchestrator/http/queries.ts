import { z } from 'zod';
import { LIMITS } from '../../protocol/limits.ts';
import { stateSchema } from '../../protocol/result/result.ts';
import { Refusal } from '../refusal.ts';

/* Query strings and headers, for the routes and for the OpenAPI document alike. */

export const listQuerySchema = z.strictObject({
  limit: z.coerce.number().int().min(1).max(LIMITS.pageSize).default(50),
  offset: z.coerce.number().int().min(0).default(0),
  state: z
    .string()
    .transform((states: string): string[] => states.split(','))
    .pipe(z.array(stateSchema))
    .optional()
    .describe('One state, or several with commas between them'),
  search: z
    .string()
    .max(200)
    .optional()
    .describe("Part of the id, the name or the workload's kind"),
});

export const resultQuerySchema = z.strictObject({
  detail: z
    .enum(['full', 'summary'])
    .default('full')
    .describe("`summary` empties each run's observations, samples and outputs"),
});

export const csvQuerySchema = z.strictObject({
  rows: z
    .enum(['summary', 'values'])
    .default('summary')
    .describe('A row for each point and metric, or for each observed value'),
});

export const submitHeadersSchema = z.object({
  'idempotency-key': z
    .string()
    .min(1)
    .max(255)
    .optional()
    .describe('Makes it safe to send the request again'),
});

export const eventHeadersSchema = z.object({
  'last-event-id': z
    .string()
    .regex(/^\d{0,15}$/, 'not an id that this stream has sent')
    .optional()
    .describe('Go on after this event'),
});

export function parseRequest<T>(schema: z.ZodType<T>, input: unknown): T {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const issues = parsed.error.issues.map(({ path, message }) =>
    [...path.slice(0, 1), message].join(': '),
  );
  throw new Refusal('bad-request', issues.join('; '));
}
