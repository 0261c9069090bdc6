import { z } from 'zod';
import { choice, nameSchema } from '../fields.ts';
import { duration } from '../units.ts';

export const OLIO_OPERATIONS = [
  'HomePage',
  'Login',
  'TagSearch',
  'EventDetail',
  'PersonDetail',
  'AddPerson',
  'AddEvent',
] as const;
export type OlioOperation = (typeof OLIO_OPERATIONS)[number];

/** The fields that name the guest of each tier (paper §5.2, Figure 13). */
export const OLIO_TIERS = ['driver', 'web', 'database', 'cache', 'files'] as const;

export const olioWorkloadSchema = z.strictObject({
  kind: z.literal('olio'),
  driver: nameSchema.default('driver'),
  web: nameSchema.default('web'),
  database: nameSchema.default('database'),
  cache: nameSchema.default('cache'),
  files: nameSchema.default('files'),
  users: z
    .int()
    .min(1)
    .max(2000)
    .default(200)
    .describe('Concurrent users; the data is loaded to match'),
  stagger: duration('0s', '1s')
    .prefault('100ms')
    .describe('Between the starts of two users, before the ramp-up'),
  rampUp: duration('0s', '1h').prefault('30s'),
  steady: duration('1s', '5h').prefault('300s'),
  rampDown: duration('0s', '1h').prefault('30s'),
  pacing: choice(['cycle', 'think'])
    .prefault('cycle')
    .describe("Whether the delay counts from an operation's start (cycle) or from its end (think)"),
  meanDelay: duration('0s', '60s').prefault('5s').describe('Mean cycle or think time'),
  revalidate: z
    .boolean()
    .default(true)
    .describe('Warm browsers ask again for every static file of every page'),
  keepAlive: duration('0s', '1h')
    .prefault('5s')
    .describe("Apache's idle timeout; 0s turns keep-alive off"),
});
export type OlioWorkload = z.output<typeof olioWorkloadSchema>;

export const olioOperationRowSchema = z.object({
  operation: z.enum(OLIO_OPERATIONS),
  count: z.int(),
  failed: z.int(),
  meanMs: z.number(),
  medianMs: z.number(),
  p90Ms: z.number(),
  p99Ms: z.number(),
});
export type OlioOperationRow = z.output<typeof olioOperationRowSchema>;

export const olioReportSchema = z.object({
  operations: z.array(olioOperationRowSchema),
  audit: z.array(
    z.object({ rule: z.string(), target: z.string(), measured: z.string(), passed: z.boolean() }),
  ),
  /** Why operations failed, commonest first, ramps included. */
  failures: z.array(z.object({ reason: z.string(), count: z.int() })),
});
export type OlioReport = z.output<typeof olioReportSchema>;
