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
