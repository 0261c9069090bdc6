import { z } from 'zod';
import { DEFAULT_LIMITS, LIMITS } from '../limits.ts';
import { CONGESTION_CONTROLS } from './congestion-controls.ts';
import { choice, percentage, size } from './fields.ts';
import { filePathSchema } from './files/attachments.ts';
import { namesOf } from './kinds.ts';
import { offloadSchema } from './offload.ts';

export const neighboursSchema = z.strictObject({
  count: z.int().min(0).max(64).default(0),
  load: percentage().prefault('60%'),
  weight: z
    .int()
    .min(1)
    .max(65_535)
    .default(256)
    .describe("Each neighbour's share of the core, against the others' weights"),
});

export type Neighbours = z.output<typeof neighboursSchema>;

export const guestSchema = z.strictObject({
  load: percentage()
    .prefault('0%')
    .describe('Modelled work that keeps the guest on its core; burns no real CPU'),
  cpu: percentage('1%', '6400%')
    .optional()
    .describe("A real cgroup cap on the guest's programs; 100% is one core"),
  memory: size('16MB', '1024GB')
    .optional()
    .describe("A real cgroup memory limit, /dev/shm included; by default half the machine's"),
  processes: z
    .int()
    .min(32)
    .max(4_000_000)
    .optional()
    .describe(`The most processes and threads; by default ${DEFAULT_LIMITS.processes}`),
  disk: size('1MB', '1000000GB')
    .optional()
    .describe(`A run fails if the guest's files take more; by default ${DEFAULT_LIMITS.disk}`),
  image: z
    .string()
    .max(400)
    .regex(/^(?!.*\.\.)\w[\w.:@/-]*$/, 'not the name of a Docker image, such as nginx:1.27')
    .optional()
    .describe("A Docker image in which the guest's steps run"),
  folders: z
    .record(
      z.string().regex(/^\w[\w.-]{0,99}$/, 'use letters, digits, "_", "-" and "."'),
      filePathSchema,
    )
    .optional()
    .describe('Folders to copy into the working folder, by the name that each gets there'),
  core: z
    .int()
    .min(0)
    .max(LIMITS.guestsPerHost)
    .default(0)
    .describe('Emulated core; neighbours are on core 0'),
  weight: z
    .int()
    .min(1)
    .max(65_535)
    .default(256)
    .describe("Its share, against the others' weights"),
  cap: percentage('1%').optional().describe("Cap under Xen's schedulers"),
  offload: offloadSchema.optional().describe("Overrides the spec's offload for this guest"),
  congestionControl: choice(namesOf(CONGESTION_CONTROLS))
    .optional()
    .describe("What vFlood runs in dom0 for this guest; by default the TCP profile's algorithm"),
  tcpOptions: z
    .strictObject({
      sack: z.boolean(),
      timestamps: z.boolean(),
      windowScaling: z.boolean(),
      ecn: z.boolean().describe('Asks for ECN, and agrees to it'),
      fastOpen: z.boolean().describe('Lets programs use TCP Fast Open'),
      initialWindow: z.int().min(1).max(100),
      windowGrowth: choice(['per-segment', 'per-ack']).describe(
        'per-ack is the Reno of Linux 2.6.18, and needs BPF',
      ),
      sendBuffer: size('16KB', '1GiB').describe("The most that a socket's send buffer grows to"),
      receiveBuffer: size('16KB', '1GiB').describe('The most that its receive buffer grows to'),
    })
    .partial()
    .optional()
    .describe('Departures from the TCP profile'),
});
export type Guest = z.output<typeof guestSchema>;
