import { z } from 'zod';
import { LIMITS } from '../../../limits.ts';
import { duration } from '../../fields.ts';
import { guestsOf, hostOf, laterValues, type SetUp } from '../../settings.ts';
import { below, issueAt, type SpecIssue } from '../../spec-error.ts';
import { defineWorkload, type FurtherMetric, type Ranges } from '../kind.ts';
import { checkMetric, checkPattern, isSeries, type OutputMetric } from './metric.ts';
import { type Step, startsImage, stepsOf, stepsSchema } from './steps.ts';

export const commandWorkloadSchema = z.strictObject({
  kind: z.literal('command'),
  setup: stepsSchema
    .optional()
    .describe('Steps before time zero, without stalls; a background one lasts for the run'),
  steps: stepsSchema.min(1),
  readyTimeout: duration('1s', '1h')
    .prefault('30s')
    .describe('How long a step may take to be ready'),
});
export type CommandWorkload = z.output<typeof commandWorkloadSchema>;

function metricsIn(workload: Partial<CommandWorkload>): [string, OutputMetric][] {
  return stepsOf(workload).flatMap(({ step }) => Object.entries(step.metrics ?? {}));
}

function* checkReady({ ready, background }: Step, spec: SetUp): Generator<SpecIssue> {
  if (!ready) return;
  if (!background) yield issueAt('', 'needs background: true');
  if (Object.keys(ready).length === 0) yield issueAt('', 'give port, http or line');
  yield* checkPattern('line', ready.line, false);
  if (ready.http === undefined) return;
  const url = URL.canParse(ready.http) ? new URL(ready.http) : undefined;
  const guests = guestsOf(spec).map(([name]) => name);
  if (url?.protocol !== 'http:')
    yield issueAt('http', `expected an address such as http://${guests[0]}:8080/`);
  else if (![...guests, 'localhost', '127.0.0.1'].includes(url.hostname))
    yield issueAt('http', `no guest is named "${url.hostname}"; use one of ${guests.join(', ')}`);
}

function* checkStep(step: Step, spec: SetUp): Generator<SpecIssue> {
  if (step.run?.[0] === '') yield issueAt('run.0', 'must name a program');
  if (!step.run && hostOf(spec, step.on) && !hostOf(spec, step.on)?.guests[step.on]?.image)
    yield issueAt('run', `is missing, and guest ${step.on} has no image to start`);
  yield* below('ready', checkReady(step, spec));
  for (const [name, metric] of Object.entries(step.metrics ?? {}))
    yield* checkMetric(`metrics.${name}`, name, metric);
}

function* checkSteps(workload: CommandWorkload, spec: SetUp): Generator<SpecIssue> {
  const steps = stepsOf(workload);
  if (steps.length > LIMITS.steps)
    yield issueAt('steps', `makes ${steps.length} steps in all; the limit is ${LIMITS.steps}`);
  const owners = new Map<string, string>();
  function* claim(path: string, field: string, name: string, what: string): Generator<SpecIssue> {
    const other = owners.get(`${field} ${name}`);
    if (other) yield issueAt(`${path}.${field}`, `workload.${other} already has ${what}`);
    owners.set(`${field} ${name}`, path);
  }
  for (const { step, path } of steps) {
    yield* below(path, checkStep(step, spec));
    const isRestarted = laterValues(spec, 'step', step.name ?? '', 'restarts').length > 0;
    if (isRestarted && path.startsWith('setup.') && !step.background)
      yield issueAt(path, 'is over before any event can restart it; add background: true');
    if (step.name) yield* claim(path, 'name', step.name, 'this name');
    for (const name of Object.keys(step.metrics ?? {}))
      yield* claim(path, `metrics.${name}`, name, 'a metric of this name');
  }
}

/** The user's own programs, step by step. */
export const COMMAND = defineWorkload({
  schema: commandWorkloadSchema,
  guests: (workload): [string, string][] =>
    stepsOf(workload).map(({ step, path }) => [`${path}.on`, step.on]),
  stepNames: (workload): string[] => stepsOf(workload).flatMap(({ step }) => step.name ?? []),
  runsOwnPrograms: true,
  startsImage,
  trial: { proves: 'a program in a guest', settings: { steps: [{ on: 'near', run: ['true'] }] } },
  rules: checkSteps,
  estimateSec: (): null => null,
  ranges: (workload): Ranges =>
    Object.fromEntries(metricsIn(workload).map(([name, { min, max }]) => [name, { min, max }])),
  metrics: [],
  furtherMetrics: (workload): FurtherMetric[] =>
    metricsIn(workload).map(([name, own]) => ({ name, unit: own.unit, isSeries: isSeries(own) })),
  headline: /./,
  argvOf: (workload, step): string[] | undefined => stepsOf(workload)[step]?.step.run,
});
