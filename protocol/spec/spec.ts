import { z } from 'zod';
import { DEFAULT_LIMITS, LIMITS } from '../limits.ts';
import { timedEventSchema } from './events/table.ts';
import { expectedSchema } from './expect.ts';
import { choice, duration, nameSchema, size } from './fields.ts';
import { attachmentsSchema } from './files/attachments.ts';
import { hostSchema } from './host.ts';
import { linkSchema } from './link.ts';
import { offloadSchema, vfloodSchema, vsnoopSchema } from './offload.ts';
import { pathSchema } from './paths.ts';
import { repetitionsSchema } from './repetitions.ts';
import { workloadSchema } from './workloads/table.ts';

/** What one run needs: a spec at one point of its sweep. */
export const runSpecSchema = z.strictObject({
  name: z.string().trim().min(1).max(200).default('experiment'),
  description: z.string().max(2000).optional(),
  seed: z.int().min(0).default(1).describe('Feeds every random generator'),
  repetitions: repetitionsSchema
    .prefault(1)
    .describe('Runs of each point of the sweep; auto adds more until every gain is settled'),
  timeout: duration('1s', LIMITS.runDuration)
    .prefault('1h')
    .describe('A run that takes longer fails'),
  tcp: choice(['linux-2.6.18', 'modern']).prefault('linux-2.6.18'),
  offload: offloadSchema.prefault('none'),
  vflood: vfloodSchema.prefault({}),
  vsnoop: vsnoopSchema.prefault({}),
  link: linkSchema.prefault({}).describe("Every host's link, unless the host has its own"),
  hosts: z.record(nameSchema, hostSchema),
  paths: z
    .array(pathSchema)
    .max(LIMITS.paths)
    .default([])
    .describe('Further delay and loss between chosen pairs of hosts'),
  workload: workloadSchema,
  events: z.array(timedEventSchema).max(LIMITS.events).default([]),
  expect: z
    .array(expectedSchema)
    .max(LIMITS.expectations)
    .optional()
    .describe('What must hold at every point; "vflood run" exits with 3 if any does not'),
  evidence: z
    .strictObject({
      trace: z.boolean().default(false).describe('Record turns, packets and per-flow windows'),
      profile: z.boolean().default(false).describe("Sample where each dom0's CPU time goes"),
      pcap: z.boolean().default(false).describe('Capture the guest side and the wire side of dom0'),
      maxSize: size('1KB', '1000GB')
        .optional()
        .describe(`Of all the files that one run keeps; by default ${DEFAULT_LIMITS.keptFiles}`),
    })
    .prefault({}),
});
export type RunSpec = z.output<typeof runSpecSchema>;

export const specSchema = runSpecSchema.extend({
  unshared: z.boolean().default(false).describe('Also run each baseline point with no stalls'),
  sweep: z
    .record(z.string(), z.array(z.json()).min(1))
    .default({})
    .describe('Values to try for any field, by its dotted path; the first is the baseline'),
  attachments: attachmentsSchema
    .optional()
    .describe('The content of each file and folder that the spec names, by its path as written'),
});
export type Spec = z.output<typeof specSchema>;
/** A spec as its writer gives it, before the defaults are filled in. */
export type SpecInput = z.input<typeof specSchema>;
