import type { AgentJob, Capabilities } from '../../protocol/messages.ts';
import type { Artifact, HostEvidence, Incident } from '../../protocol/result/evidence.ts';
import type { Teardown } from '../../util/teardown.ts';
import type { CongestionDefaults } from '../guest/congestion-default.ts';
import type { ImageStore } from '../image/image-store.ts';
import type { CgroupTree } from '../linux/cgroup/cgroup-tree.ts';
import type { NetworkNamespace } from '../linux/network-namespace.ts';
import type { KeptFolders } from './kept-folders.ts';
import type { VfloodChannels } from './vflood-channels.ts';

/** `atMs` is on the monotonic clock, and by default now. */
export type IncidentDetails = Pick<Incident, 'missed'> & { atMs?: number };

/** Takes what hosts and guests have to tell of a run. */
export interface HostRecorder {
  host(name: string, evidence: HostEvidence): void;
  sample(guest: string, values: Record<string, number>): void;
  incident(kind: Incident['kind'], source: string, text: string, more?: IncidentDetails): void;
  artifact(name: string, kind: Artifact['kind'], content: AsyncIterable<Buffer>): Promise<void>;
}

/** What the hosts and guests of one attempt on one agent have in common. */
export interface RunContext<Recorder extends HostRecorder = HostRecorder> {
  job: AgentJob;
  agentName: string;
  capabilities: Capabilities;
  /** Asked for only by a guest that has a module. */
  channels(): Promise<VfloodChannels>;
  /** Where VXLAN packets travel, if not in the agent's own network. */
  underlay?: NetworkNamespace;
  /** Its guests get no sandbox, since whoever starts their programs is their user. */
  isUnconfined?: boolean;
  cgroups: CgroupTree;
  congestionDefaults: CongestionDefaults;
  images: ImageStore | undefined;
  scratchDir: string;
  keptFolders: KeptFolders;
  clockOffsetMs: number;
  recorder: Recorder;
  teardown: Teardown;
  signal: AbortSignal;
  /** Ends the attempt, by default for a fault of the testbed. */
  fail(message: string, cause?: 'testbed' | 'workload'): void;
}
