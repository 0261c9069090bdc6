import type { AgentJob, Capabilities } from '../../protocol/messages.ts';
import type { Teardown } from '../../util/teardown.ts';
import type { ImageStore } from '../image/image-store.ts';
import type { CgroupTree } from '../linux/cgroup/cgroup-tree.ts';
import type { Recorder } from '../run/recorder.ts';
import type { VfloodChannels } from './vflood-channels.ts';

/** What the hosts and guests of one attempt on one agent have in common. */
export interface RunContext {
  job: AgentJob;
  agentName: string;
  capabilities: Capabilities;
  redisUrl: string;
  channels: VfloodChannels;
  cgroups: CgroupTree;
  images: ImageStore | undefined;
  scratchDir: string;
  clockOffsetMs: number;
  recorder: Recorder;
  teardown: Teardown;
  signal: AbortSignal;
  /** Ends the attempt for a fault of the testbed. */
  fail(message: string): void;
}
