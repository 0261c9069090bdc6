import { z } from 'zod';
import { LIMITS } from '../limits.ts';
import { choice, nameSchema } from './fields.ts';
import { duration, percentage, rate, size } from './units.ts';

export const OFFLOADS = ['none', 'vflood', 'vsnoop', 'both'] as const;
export const offloadSchema = choice(OFFLOADS);
export type Offload = z.output<typeof offloadSchema>;

const linkFields = {
  rate: rate().describe('How fast the host sends, counting whole IP packets'),
  delay: duration('0ms', '10s').describe('One way, on what the host sends'),
  jitter: duration('0ms', '10s').describe(
    'The delay varies uniformly by this much either way; order is kept',
  ),
  loss: percentage().describe('Share of segments dropped, each by itself'),
  reorder: percentage().describe('Share of segments that skip the delay and so overtake others'),
  duplicate: percentage().describe('Share of segments sent twice'),
  queue: z
    .int()
    .min(1)
    .max(1_000_000)
    .describe('Segments that may wait for the link, besides those in flight on it'),
  inboundRate: rate().describe(
    'How fast the host receives: a bottleneck that all its senders share',
  ),
};

export const linkSchema = z.strictObject({
  rate: linkFields.rate.prefault('1Gbit'),
  delay: linkFields.delay.prefault('0ms'),
  jitter: linkFields.jitter.prefault('0ms'),
  loss: linkFields.loss.prefault('0%'),
  reorder: linkFields.reorder.prefault('0%'),
  duplicate: linkFields.duplicate.prefault('0%'),
  queue: linkFields.queue.default(1000),
  inboundRate: linkFields.inboundRate.prefault('unlimited'),
  backend: choice(['auto', 'netem', 'dom0'])
    .prefault('auto')
    .describe('auto takes netem where the kernel has it'),
});
export type Link = z.output<typeof linkSchema>;

export const linkChangeSchema = z.strictObject(linkFields).partial();
export type LinkChange = z.output<typeof linkChangeSchema>;

export const neighboursSchema = z.strictObject({
  count: z.int().min(0).max(64).default(0),
  load: percentage().prefault('60%'),
  weight: z
    .int()
    .min(1)
    .max(65_535)
    .default(256)
    .describe("Each neighbour's weight under the credit scheduler"),
});

export const guestSchema = z.strictObject({
  load: percentage()
    .prefault('0%')
    .describe('Modelled work that keeps the guest on its core; burns no real CPU'),
  cpu: percentage('1%', '6400%')
    .optional()
    .describe("A real cgroup cap on the guest's programs; 100% is one core"),
  memory: size('16MB', '1024GB').optional().describe('A real cgroup memory limit'),
  image: z
    .string()
    .max(400)
    .regex(/^(?!.*\.\.)\w[\w.:@/-]*$/, 'not the name of a Docker image, such as nginx:1.27')
    .optional()
    .describe("A Docker image in which the guest's steps run"),
  core: z
    .int()
    .min(0)
    .max(LIMITS.guestsPerHost)
    .default(0)
    .describe('Emulated core; neighbours are on core 0'),
  weight: z.int().min(1).max(65_535).default(256).describe('Weight under the credit scheduler'),
  cap: percentage('1%').optional().describe('Cap under the credit scheduler'),
  offload: offloadSchema.optional().describe("Overrides the spec's offload for this guest"),
  congestionControl: choice(['reno', 'newreno', 'cubic', 'vegas'])
    .optional()
    .describe("What vFlood runs in dom0 for this guest; by default the TCP profile's algorithm"),
  tcpOptions: z
    .strictObject({
      sack: z.boolean(),
      timestamps: z.boolean(),
      windowScaling: z.boolean(),
      initialWindow: z.int().min(1).max(100),
      windowGrowth: choice(['per-segment', 'per-ack']).describe(
        'per-ack is the Reno of Linux 2.6.18, and needs BPF',
      ),
    })
    .partial()
    .optional()
    .describe('Departures from the TCP profile'),
});
export type Guest = z.output<typeof guestSchema>;

const creditSchema = z.strictObject({
  dom0: choice(['same-core', 'own-core'])
    .prefault('same-core')
    .describe('same-core: dom0 competes for core 0'),
  dom0Weight: z.int().min(1).max(65_535).default(256),
  dom0CostPerSegment: duration('0us', '1ms')
    .prefault('5us')
    .describe('Modelled time of dom0 on a core it shares'),
  rateLimit: duration('0ms', '1s')
    .prefault('0ms')
    .describe('A VM runs this long before a waking one may preempt it'),
  loadClock: choice(['cpu', 'wall'])
    .prefault('cpu')
    .describe('The clock by which a load spins for its part of 30 ms'),
});

export const hostSchema = z.strictObject({
  scheduler: choice(['turns', 'credit', 'quota', 'none']).prefault('turns'),
  slice: duration('1ms', '1s').prefault('30ms').describe('The longest that a VM keeps the core'),
  neighbours: neighboursSchema.prefault({}).describe('Modelled VMs that share core 0'),
  credit: creditSchema.prefault({}).describe('Settings of the credit scheduler'),
  txRing: z
    .int()
    .min(16)
    .max(65_536)
    .default(240)
    .describe('Segments; a full ring holds the guest back'),
  rxRing: z.int().min(16).max(65_536).default(256).describe('Segments; a full ring drops'),
  link: linkChangeSchema.optional().describe("Departures from the spec's link"),
  guests: z.record(
    nameSchema,
    // YAML reads `receiver:` with nothing after it as null.
    z.preprocess((guest: unknown): unknown => guest ?? {}, guestSchema),
  ),
});
export type Host = z.output<typeof hostSchema>;

export const vfloodSchema = z.strictObject({
  buffer: z
    .int()
    .min(16)
    .max(65_536)
    .default(2048)
    .describe("Segments in each guest's buffer in dom0 (paper §5.1)"),
  policy: choice(['none', 'fair', 'prioritized'])
    .prefault('fair')
    .describe('How flows share the buffer (§3.3)'),
  alpha: z.number().positive().max(64).default(1).describe('α of equation 1'),
  lowRttAlpha: z
    .number()
    .positive()
    .max(64)
    .default(4)
    .describe('α of low-RTT flows under the prioritized policy'),
  rttThreshold: duration('1us', '10s')
    .prefault('1ms')
    .describe('A flow below this RTT counts as low-RTT'),
  guestModule: choice(['auto', 'bpf', 'route'])
    .prefault('auto')
    .describe('auto takes BPF where the kernel allows'),
});
export type VfloodSettings = z.output<typeof vfloodSchema>;

export const vsnoopSchema = z.strictObject({
  window: choice(['ring', 'guest'])
    .prefault('ring')
    .describe("What the peer may fill: the RX ring, or only the guest's window"),
});
export type VsnoopSettings = z.output<typeof vsnoopSchema>;
