import { z } from 'zod';
import { choice, duration, nameSchema } from '../fields.ts';
import { pastTimeout, type SpecIssue } from '../spec-error.ts';
import { toMs } from '../units.ts';
import { defineWorkload, type OperationRow, rowsNamed, type Tiers } from './kind.ts';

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

/** Stored in results: add only optional fields. */
const olioReportSchema = z.object({
  operations: rowsNamed(OLIO_OPERATIONS),
  audit: z.array(
    z.object({ rule: z.string(), target: z.string(), measured: z.string(), passed: z.boolean() }),
  ),
  /** Why operations failed, commonest first, ramps included. */
  failures: z.array(z.object({ reason: z.string(), count: z.int() })),
});
export type OlioReport = z.output<typeof olioReportSchema>;

/** About as long as loading the data and starting the servers takes. */
const SET_UP_SEC = 10;

function endMs({ rampUp, steady, rampDown }: OlioWorkload): number {
  return toMs(rampUp) + toMs(steady) + toMs(rampDown);
}

function loadMs(workload: OlioWorkload): number {
  return workload.users * toMs(workload.stagger) + endMs(workload);
}

/** Apache Olio under Faban's load (paper §5.2). */
export const OLIO = defineWorkload({
  schema: olioWorkloadSchema,
  guests: (workload): [string, string][] => OLIO_TIERS.map((tier) => [tier, workload[tier]]),
  *rules(workload, { timeout }): Generator<SpecIssue> {
    const lasts = `lasts ${loadMs(workload) / 1000}s with the ramps and the stagger`;
    if (loadMs(workload) >= toMs(timeout)) yield pastTimeout('steady', lasts, timeout);
  },
  endMs,
  estimateSec: (workload): number => SET_UP_SEC + loadMs(workload) / 1000,
  metrics: [
    { name: 'opsPerSec', label: 'Throughput', unit: 'ops/s' },
    { name: 'responseMs', label: 'Response time', unit: 'ms' },
    { name: 'failedOps', label: 'Failed operations', unit: '' },
    { name: 'uploadedFiles', label: 'Uploaded files', unit: '' },
  ],
  headline: /^(opsPerSec|responseMs)$/,
  gauges: [
    {
      name: 'olio_operations_per_second',
      help: 'Latest sample of each Olio run under way',
      metric: 'opsPerSec',
      shows: 'sample',
    },
    {
      name: 'olio_last_run_operations_per_second',
      help: 'Steady-state mean of the Olio run that completed last',
      metric: 'opsPerSec',
      shows: 'run',
    },
  ],
  report: olioReportSchema,
  operations: { names: OLIO_OPERATIONS, rows: ({ operations }): OperationRow[] => operations },
  notes: ({ failures }): string[] =>
    failures.map(({ reason, count }) => `Failed operations (${count}): ${reason}`),
  tiers: ({ driver, web, database, cache, files }): Tiers => [
    [driver],
    [web],
    [database, cache, files],
  ],
  sender: ({ web }): string | undefined => web,
});
