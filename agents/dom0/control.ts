import type { Counters, Dom0Health } from '../../protocol/result/evidence.ts';
import type { TimedEvent } from '../../protocol/spec/events/table.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import type { HostPlan } from './plan.ts';

/*
 * dom0 is a process of its own, so that nothing the agent does can make a slice end late. The two
 * exchange one JSON object per line: a Dom0Config and then Dom0Commands on dom0's standard input,
 * Dom0Notices on its standard output. When its input ends, dom0 lets its guests run, and exits.
 */

/** How dom0 stops a guest's programs and lets them go on; see stall-gate.ts. */
export interface StallSwitch {
  file: string;
  stalledValue: string;
  runningValue: string;
  /** Stopped processes, to be continued for the length of each stall. */
  burnerPids: number[];
}

/** The cgroup files through which dom0 stalls a guest and sees whether its programs run. */
export interface GuestCgroupFiles {
  stall: StallSwitch;
  /** cgroup v2's `cpu.stat`, or v1's `cpuacct.usage`. */
  usageFile: string;
  /** Lists the guest's thread ids. */
  threadsFile: string;
}

export interface Dom0GuestConfig {
  name: string;
  address: string;
  /** Inherited and non-blocking. Every packet on it starts with a 10-byte virtio-net header. */
  tunFd: number;
  cgroup: GuestCgroupFiles;
}

export interface Dom0Config {
  spec: RunSpec;
  hostName: string;
  plan: HostPlan;
  seed: number;
  mtu: number;
  /** A TUN device like the guests', to the run's other hosts. */
  uplinkFd: number;
  /** With `netem` the kernel is the wire, behind dom0's queue and transmitter. */
  linkBackend: 'netem' | 'dom0';
  guests: Dom0GuestConfig[];
  /** Add it to the monotonic clock to get the run's shared Unix time, for traces and pcaps. */
  clockOffsetMs: number;
  /** Where dom0 writes `*.pcap` and `*.trace.json` when the spec asks for them. */
  evidenceDir: string;
}

export type Dom0Command =
  /** The workload begins at this shared time. Until then dom0 relays at once and stalls nobody. */
  | { type: 'begin'; atMs: number }
  | { type: 'event'; event: TimedEvent }
  /** A message of the vFlood channel from a guest module. */
  | { type: 'channel'; guest: string; message: string }
  /** Let the guests run, write the evidence, report and exit. */
  | { type: 'finish' };

export interface Dom0Report {
  health: Dom0Health;
  counters: Counters;
  guests: Record<string, Counters>;
}

export type Dom0Notice =
  | { type: 'ready' }
  /** Once a second, from the loop. The agent ends a dom0 that falls silent. */
  | { type: 'alive' }
  /** It has left the loop, and writes its evidence. */
  | { type: 'reporting' }
  /** A message of the vFlood channel for a guest module. */
  | { type: 'channel'; guest: string; message: string }
  /** Once a second after `begin`: each guest's `txMbps`, `rxMbps` and `stalledMs`. */
  | { type: 'traffic'; guests: Record<string, Record<string, number>> }
  | { type: 'report'; report: Dom0Report };
