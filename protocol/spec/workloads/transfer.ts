import { z } from 'zod';
import { sum } from '../../../util/statistics.ts';
import { nameSchema } from '../fields.ts';
import { hostOf, linkOf, type SetUp } from '../settings.ts';
import { issueAt, type SpecIssue } from '../spec-error.ts';
import { toBitsPerSec, toBytes, toMs } from '../units.ts';
import {
  estimateFlowsCores,
  estimateFlowsSec,
  type Flows,
  flowsSchema,
  transferFloorMs,
} from './flows.ts';
import { defineWorkload, type FurtherMetric, type Ranges, type Tiers } from './kind.ts';

const transferWorkloadSchema = z.strictObject({
  kind: z.literal('transfer'),
  ...flowsSchema.shape,
  alongside: z
    .record(nameSchema, z.strictObject(flowsSchema.shape))
    .optional()
    .describe(
      'More transfers at the same time; their metrics are named NAME.completionMs and so on',
    ),
});
export type TransferWorkload = z.output<typeof transferWorkloadSchema>;

const SET_UP_SEC = 1;
const METRICS = [
  { name: 'completionMs', label: 'Completion time', unit: 'ms' },
  { name: 'throughputMbps', label: 'Throughput', unit: 'Mbit/s' },
  { name: 'sinceAcceptMs', label: 'Time since accept', unit: 'ms' },
];

/** Each group of transfers, with what the paths of its fields begin with. */
function groupsOf(workload: TransferWorkload): [prefix: string, flows: Flows][] {
  const others = Object.entries(workload.alongside ?? {});
  return [
    ['', workload],
    ...others.map(([name, flows]): [string, Flows] => [`alongside.${name}.`, flows]),
  ];
}

function* doubtsAbout(workload: TransferWorkload, spec: SetUp): Generator<SpecIssue> {
  for (const [prefix, { from, to, size, count, duration, concurrency }] of groupsOf(workload)) {
    if (from === to)
      yield issueAt(`${prefix}to`, 'is the sender itself, so no packet crosses dom0');
    if (concurrency > count)
      yield issueAt(`${prefix}concurrency`, `cannot be reached: count is only ${count}`);
    const host = hostOf(spec, from);
    if (!host || host === hostOf(spec, to) || spec.events.length > 0) continue;
    const bits = toBytes(size) * 8 * (duration ? 1 : count);
    const leastSec = bits / toBitsPerSec(linkOf(spec, host).rate);
    const message = `needs at least ${Math.ceil(leastSec)}s at the link's rate, but timeout is`;
    if (leastSec * 1000 > toMs(spec.timeout))
      yield issueAt(prefix.slice(0, -1), `${message} ${spec.timeout}`);
  }
}

/** Transfers of one size, each on a new connection (paper §5.1). */
export const TRANSFER = defineWorkload({
  schema: transferWorkloadSchema,
  guests: (workload): [string, string][] =>
    groupsOf(workload).flatMap(([prefix, { from, to }]) =>
      Object.entries({ [`${prefix}from`]: from, [`${prefix}to`]: to }),
    ),
  trial: {
    proves: 'a transfer from a stalling guest',
    settings: { from: 'near', to: 'far', size: '100KB', count: 1 },
  },
  warnings: doubtsAbout,
  estimateSec: (workload, spec): number =>
    SET_UP_SEC + Math.max(...groupsOf(workload).map(([, flows]) => estimateFlowsSec(flows, spec))),
  estimateCores: (workload, spec): number =>
    sum(groupsOf(workload).map(([, flows]) => estimateFlowsCores(flows, spec))),
  ranges: (workload, spec): Ranges =>
    Object.fromEntries(
      groupsOf(workload).flatMap(([path, flows]) => {
        const prefix = path.replace('alongside.', '');
        const [min, max] = [transferFloorMs(flows, spec), toMs(spec.timeout)];
        const mostMbps = min > 0 ? (toBytes(flows.size) * 8) / 1000 / min : undefined;
        return Object.entries({
          [`${prefix}completionMs`]: { min, max },
          [`${prefix}sinceAcceptMs`]: { max },
          [`${prefix}throughputMbps`]: { max: mostMbps },
        });
      }),
    ),
  timed: { metric: 'completionMs', noun: 'Transfers', floorMs: transferFloorMs },
  metrics: METRICS,
  furtherMetrics: ({ alongside = {} }): FurtherMetric[] =>
    Object.keys(alongside).flatMap((group) =>
      METRICS.map(({ name }) => ({ name: `${group}.${name}` })),
    ),
  headline: /(^|\.)completionMs$/,
  tiers: ({ from, to }): Tiers => [[from], [to]],
  sender: ({ from }): string | undefined => from,
});
