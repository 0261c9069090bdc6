const DEFAULT_REDIS_PREFIX = 'vflood';

/** Entries kept in an experiment's live stream. Redis never evicts here, so we must trim it. */
export const LIVE_STREAM_LENGTH = 20_000;
export const LIVE_STREAM_TTL_MS = 60_000;

/** Every key that the orchestrator and the agents share. The prefix keeps testbeds apart. */
export class RedisKeys {
  readonly prefix: string;

  constructor(prefix: string = DEFAULT_REDIS_PREFIX) {
    this.prefix = prefix;
  }

  /** BullMQ's `prefix` option. */
  get queuePrefix(): string {
    return `${this.prefix}:queue`;
  }

  /** Name of the BullMQ queue that brings one agent its AgentJobs. */
  agentQueue(agentId: string): string {
    return `agent-${agentId}`;
  }

  /** Set of agent ids. An id whose presence has expired is dead. */
  get agents(): string {
    return `${this.prefix}:agents`;
  }

  /** An AgentPresence as JSON, which the agent keeps from expiring. */
  presence(agentId: string): string {
    return `${this.prefix}:agent:${agentId}`;
  }

  /**
   * Id of the attempt that holds the agent, which the orchestrator keeps from expiring. An agent
   * works only while it sees its attempt here, so removing the key cancels a run, and an
   * orchestrator's death ends its runs.
   */
  lease(agentId: string): string {
    return `${this.prefix}:lease:${agentId}`;
  }

  /** Stream on which the agents of one attempt, or of a group of them, meet. */
  board(attemptId: string): string {
    return `${this.prefix}:board:${attemptId}`;
  }

  /** Stream of LiveEvents, as JSON in the field `event`. */
  live(experimentId: string): string {
    return `${this.prefix}:live:${experimentId}`;
  }

  /**
   * Stream of the pieces of an attempt's artifacts, with the fields `name`, `offset` and `bytes`.
   * The orchestrator deletes each piece once it is in the result store.
   */
  artifacts(attemptId: string): string {
    return `${this.prefix}:artifact:${attemptId}`;
  }

  /** Pub/sub channel of the vFlood channel: `down` from dom0 to the guest module, `up` back. */
  vfloodChannel(attemptId: string, guest: string, direction: 'down' | 'up'): string {
    return `${this.prefix}:vflood:${attemptId}:${guest}:${direction}`;
  }
}
