import { z } from 'zod';

/* What agents measure. It is stored unchanged; statistics and verdicts are derived from it. */

export const countersSchema = z.record(z.string(), z.number());
export type Counters = z.output<typeof countersSchema>;

export const guestEvidenceSchema = z.object({
  /** How the guest module made the guest flood; null without vFlood. */
  guestModule: z.enum(['bpf', 'route']).nullable(),
  /** From dom0 (rings, vFlood, vSnoop, channel) and from the guest's own TCP. */
  counters: countersSchema,
  /** Real CPU time of the guest's programs. */
  cpuMs: z.number(),
  /** What the machine could not give this guest as the model has it, each with its remedy. */
  shortfalls: z.array(z.string()).optional(),
});
export type GuestEvidence = z.output<typeof guestEvidenceSchema>;

const latenessSchema = z.object({
  n: z.int(),
  median: z.number(),
  p99: z.number(),
  max: z.number(),
});

/** How well dom0 kept to the model while the workload ran. */
export const dom0HealthSchema = z.object({
  elapsedMs: z.number(),
  cpuMs: z.number(),
  /** How long after its deadline each slice really ended. */
  sliceLatenessMs: latenessSchema,
  /** How long after they were due the packets that waited in dom0's link model really left it. */
  linkLatenessMs: latenessSchema,
  /** Segments that the host's guests sent and received. */
  packets: z.int(),
  /** Packets lost by the emulation itself, as opposed to the link's loss or a full RX ring. */
  unintendedDrops: z.int(),
});
export type Dom0Health = z.output<typeof dom0HealthSchema>;

export const hostEvidenceSchema = z.object({
  agent: z.string(),
  kernel: z.string(),
  cpuModel: z.string(),
  cgroups: z.enum(['v1', 'v2', 'hybrid']),
  linkBackend: z.enum(['netem', 'dom0']),
  /** Below `link.mtu` when the underlay has no room for the VXLAN header. */
  mtu: z.int(),
  /** Share of the real machine's CPU that was in use while the workload ran, from 0 to 1. */
  machineBusy: z.number(),
  dom0: dom0HealthSchema,
  counters: countersSchema,
  guests: z.record(z.string(), guestEvidenceSchema),
});
export type HostEvidence = z.output<typeof hostEvidenceSchema>;

export const outputSchema = z.object({
  step: z.int(),
  name: z.string().optional(),
  on: z.string(),
  /** 128 + the signal's number for a step that a signal ended. */
  exitCode: z.int(),
  stdout: z.string(),
  stderr: z.string(),
  truncated: z.boolean(),
});
export type Output = z.output<typeof outputSchema>;

/** One metric's raw values from one run, in the order in which they were measured. */
export const observationsSchema = z.object({
  values: z.array(z.number()),
  better: z.enum(['higher', 'lower']),
  /** The values are a time series, in which each depends on those before it. */
  correlated: z.boolean().optional(),
  /** The figure that gains and intervals are about; the median unless stated. */
  centre: z.enum(['median', 'mean']).optional(),
  /** The unit that a program printed after them, where the spec gave none to convert them to. */
  printedIn: z.string().optional(),
  /** What the metric can be at all, where that is known. No interval reaches outside it. */
  range: z.object({ min: z.number(), max: z.number() }).partial().optional(),
});
export type Observations = z.output<typeof observationsSchema>;

/** A point of a time series, such as one second of a workload or of a guest's traffic. */
export const sampleSchema = z.object({
  /** Since the workload began. */
  atSec: z.number(),
  guest: z.string(),
  values: z.record(z.string(), z.number()),
});
export type Sample = z.output<typeof sampleSchema>;

/** A timed event or a fault, as it really happened. */
export const incidentSchema = z.object({
  atSec: z.number(),
  kind: z.enum(['event', 'fault']),
  text: z.string(),
  /** The fault is that a timed event did not happen. */
  missed: z.boolean().optional(),
});
export type Incident = z.output<typeof incidentSchema>;

export const artifactSchema = z.object({
  /** Unique in its run, and safe as a file name. */
  name: z.string().regex(/^\w[\w.-]*$/),
  kind: z.enum(['trace', 'pcap', 'profile', 'file']),
  bytes: z.int(),
});
export type Artifact = z.output<typeof artifactSchema>;
