/** A container without a live agent for this long is an orphan. It allows for a slow start. */
export const SILENCE_LIMIT_MS = 60_000;

export interface ScalingLimits {
  /** Agent containers that the autoscaler may have at once. */
  maxContainers: number;
  idleMs: number;
}

export interface ContainerView {
  /** Its agent has the same name. */
  name: string;
  exited: boolean;
}

export interface AgentView {
  id: string;
  name: string;
  leased: boolean;
}

export interface TestbedView {
  hostsWanted: number;
  /** Only those that the autoscaler started. */
  containers: ContainerView[];
  /** All of the testbed's agents, whoever started them. */
  agents: AgentView[];
}

export interface ScalingPlan {
  start: number;
  /** Idle agents, whose containers can go. */
  retire: AgentView[];
  /** Names of containers without an agent. */
  orphans: string[];
}

/** Remembers since when each name has been in a list without a break. */
class Streaks {
  #sinceMs = new Map<string, number>();

  /** Gives the names that have lasted `durationMs`. */
  update(names: string[], nowMs: number, durationMs: number): Set<string> {
    this.#sinceMs = new Map(names.map((name) => [name, this.#sinceMs.get(name) ?? nowMs]));
    const lasting = [...this.#sinceMs].filter(([, sinceMs]) => nowMs - sinceMs >= durationMs);
    return new Set(lasting.map(([name]) => name));
  }
}

/** Decides which containers to start and remove. It does no I/O and reads no clock. */
export class ScalingPolicy {
  private readonly silence = new Streaks();
  private readonly surplus = new Streaks();

  constructor(private readonly limits: ScalingLimits) {}

  plan({ hostsWanted, containers, agents }: TestbedView, nowMs: number): ScalingPlan {
    const announced = new Set(agents.map(({ name }) => name));
    const names = containers.map(({ name }) => name);
    const silent = names.filter((name) => !announced.has(name));
    const silentTooLong = this.silence.update(silent, nowMs, SILENCE_LIMIT_MS);
    const orphans = containers
      .filter(({ name, exited }) => exited || silentTooLong.has(name))
      .map(({ name }) => name);

    const kept = new Set(names.filter((name) => !orphans.includes(name)));
    const others = agents.filter((agent) => !names.includes(agent.name));
    const shortfall = hostsWanted - others.length - kept.size;

    const spare = agents.filter(({ name, leased }) => kept.has(name) && !leased && shortfall < 0);
    const spareNames = spare.map(({ name }) => name);
    const spareTooLong = this.surplus.update(spareNames, nowMs, this.limits.idleMs);
    return {
      start: Math.max(0, Math.min(shortfall, this.limits.maxContainers - kept.size)),
      retire: spare.filter(({ name }) => spareTooLong.has(name)).slice(0, -shortfall),
      orphans,
    };
  }
}
