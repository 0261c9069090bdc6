import { z } from 'zod';
import { choice, duration, nameSchema } from '../fields.ts';
import { pastTimeout, type SpecIssue } from '../spec-error.ts';
import { toMs } from '../units.ts';
import {
  defineWorkload,
  type FurtherMetric,
  type OperationRow,
  rowsNamed,
  type SteadyState,
  type Tiers,
} from './kind.ts';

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

/** Where response time goes. Parts never overlap: a wait for the database is not the page's too. */
export const TIME_PARTS = [
  'connect',
  'pages',
  'statics',
  'thumbnails',
  'database',
  'cache',
  'files',
  'geocoder',
] as const;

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
  start: choice(['cold', 'warm'])
    .prefault('cold')
    .describe('Whether users begin logged out on the home page, or as after a long visit'),
  rampUp: duration('0s', '1h').prefault('30s'),
  steady: duration('1s', '5h').prefault('300s'),
  rampDown: duration('0s', '1h').prefault('30s'),
  counting: choice(['faban', 'ends'])
    .prefault('faban')
    .describe('Whether an operation must start and end in steady state to count, or only end'),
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
  maxClients: z
    .int()
    .min(1)
    .max(100_000)
    .optional()
    .describe('Connections that Apache serves at once, idle ones included; by default all'),
  pages: choice(['whole', 'streamed'])
    .prefault('whole')
    .describe('Whether a page is sent once it is complete, or as it is made'),
  databasePing: z
    .boolean()
    .default(false)
    .describe("Ping a kept database connection before each use, as PHP's PDO does"),
  nfsCalls: choice(['compound', 'separate'])
    .prefault('compound')
    .describe("Whether one NFS call walks a whole path, or each step takes one, as in a kernel's"),
  nfsInFlight: z
    .int()
    .min(1)
    .max(100_000)
    .optional()
    .describe('NFS calls that may await their replies at once; by default any number'),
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
const SET_UP_SEC = 5;
/** Under overload, a rare operation may well time out the one time that it is tried. */
const LEAST_TELLING_FAILURES = 2;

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
  trial: {
    proves: "a run on Olio's servers",
    settings: {
      ...{ driver: 'far', web: 'near', database: 'near', cache: 'near', files: 'near' },
      ...{ users: 1, meanDelay: '0s', rampUp: '0s', steady: '1s', rampDown: '0s' },
    },
  },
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
  furtherMetrics: (): FurtherMetric[] =>
    [
      ...OLIO_OPERATIONS.flatMap((each) => [`${each}.opsPerSec`, `${each}.responseMs`]),
      ...TIME_PARTS.map((part) => `time.${part}Ms`),
      ...['requestsPerOp', 'databaseCallsPerOp', 'nfsCallsPerOp'],
    ].map((name) => ({ name })),
  steadyState: ({ rampUp, steady }): SteadyState => ({
    fromSec: toMs(rampUp) / 1000,
    toSec: (toMs(rampUp) + toMs(steady)) / 1000,
    series: [
      { name: 'responseP50Ms', label: 'median response', unit: 'ms' },
      { name: 'opsPerSec', label: 'throughput', unit: 'ops/s' },
    ],
    remedy: 'Lengthen workload.rampUp or workload.steady, or set workload.start to warm.',
  }),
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
  faults: ({ operations, failures }): string[] =>
    operations
      .filter(({ count, failed }) => count === 0 && failed >= LEAST_TELLING_FAILURES)
      .map(
        ({ operation, failed }) =>
          `${operation} failed all ${failed} times, so this was not Olio's mix of operations. ` +
          `The commonest failure: ${failures[0]?.reason}`,
      ),
  notes: ({ failures }): string[] =>
    failures.map(({ reason, count }) => `Failed operations (${count}): ${reason}`),
  tiers: ({ driver, web, database, cache, files }): Tiers => [
    [driver],
    [web],
    [database, cache, files],
  ],
  sender: ({ web }): string | undefined => web,
});
