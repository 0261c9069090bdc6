/** Something that can start more agents, such as the Docker autoscaler. */
export interface AgentSupply {
  /** The most hosts that it can add. A run that needs more than there can be is refused. */
  readonly maxHosts: number;
  /**
   * Called whenever the number changes: how many hosts the runs under way and the next in line need
   * together, one agent each. It is 0 when the queue is empty. Must return at once and not throw.
   */
  setHostsWanted(hosts: number): void;
}

/** Agents that start within seconds, so that light runs can wait for them and go side by side. */
export interface SpareAgents {
  /** Resolves once there are this many agents in all, or as many as there can be. Never rejects. */
  growTo(agents: number): Promise<void>;
  /** Whether no run is under way or in line. It may be told the same again. */
  setIdle(isIdle: boolean): void;
}
