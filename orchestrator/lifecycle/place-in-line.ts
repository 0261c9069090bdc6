import { formatAgents, formatDuration } from '../../analysis/wording/format.ts';
import type { RunAddress } from '../../protocol/result/stored-files.ts';
import type { Lease } from '../dispatch/lease.ts';
import type { Applicant } from '../dispatch/lease-line.ts';
import type { Demand } from '../dispatch/placement.ts';
import type { PointOutline } from '../planning/outline.ts';
import { CpuForecast } from './cpu-forecast.ts';
import type { Experiment } from './experiment.ts';
import type { RunExecutor } from './run-executor.ts';

export interface Patience {
  agentWaitMs: number;
  /** Otherwise one that has not begun waits for ever, so the queue outlasts an agent upgrade. */
  bindsBeforeBeginning: boolean;
}

/** Agents may share a name, so each that is present answers for only one. */
function missingFrom(present: string[], known: string[]): string[] {
  const unmatched = [...present];
  return known.filter((name): boolean => {
    const index = unmatched.indexOf(name);
    if (index >= 0) unmatched.splice(index, 1);
    return index < 0;
  });
}

/** An experiment as the line for agents sees it. It ends the experiment if they stay away. */
export class PlaceInLine implements Applicant {
  private readonly forecast: CpuForecast;
  /** On the monotonic clock, which a suspended machine stops, and as a date to show. */
  private wait: { sinceMs: number; until: string | undefined } | undefined;

  constructor(
    private readonly experiment: Experiment,
    private readonly executor: RunExecutor,
    private readonly patience: Patience,
  ) {
    this.forecast = new CpuForecast(experiment.points);
  }

  waitingRuns(): RunAddress[] {
    return this.experiment.waitingRuns();
  }

  demandOf({ point }: RunAddress): Demand {
    return (this.experiment.points[point] as PointOutline).demand;
  }

  coresOf(address: RunAddress): number {
    const isRetry = this.experiment.run(address).attempts > 0;
    return isRetry ? Number.POSITIVE_INFINITY : this.forecast.coresAt(address.point);
  }

  start(address: RunAddress, lease: Lease): void {
    const { experiment, executor, forecast } = this;
    const execute = (): Promise<void> => executor.execute(experiment, address, lease, forecast);
    if (!experiment.takeUp(address, execute)) void lease.release();
  }

  noteAgents(names: string[], shortages: (string | undefined)[]): void {
    const { experiment } = this;
    const [shortage] = shortages;
    // With nothing left to start, it could be short of agents without our knowing.
    if (shortages.length > 0 && !shortages.some(Boolean)) experiment.knowAgents(names);
    if (!shortage || !shortages.every(Boolean) || !experiment.isIdle) {
      this.wait = undefined;
      experiment.showWaiting(undefined);
      return;
    }
    const agents = missingFrom(names, experiment.knownAgents);
    this.wait ??= this.beginWait(agents, shortage);
    const { sinceMs, until } = this.wait;
    experiment.showWaiting({ agents, reason: shortage, until });
    if (!until || performance.now() - sinceMs < this.patience.agentWaitMs) return;
    const waited = `it waited ${this.allowedTime} for ${formatAgents(agents)}`;
    const lost = experiment
      .waitingRuns()
      .map((address) => experiment.run(address))
      .findLast((run) => run.lostInARow);
    const story = lost ? `${lost.retries?.at(-1)}; then ${waited}` : waited;
    void experiment.end('failed', `${story}: ${shortage}. \`vflood resume\` runs the rest`);
  }

  noteRedisAway(): void {
    this.wait = undefined;
  }

  private get allowedTime(): string {
    return formatDuration(this.patience.agentWaitMs / 1000);
  }

  private beginWait(agents: string[], shortage: string): NonNullable<PlaceInLine['wait']> {
    const { experiment, patience } = this;
    const [next] = experiment.waitingRuns();
    if (experiment.hasBegun && next) {
      const message = `Waiting up to ${this.allowedTime} for ${formatAgents(agents)}: ${shortage}`;
      void experiment.log(next, '', 'warn', message);
    }
    const isBound = experiment.hasBegun || patience.bindsBeforeBeginning;
    const until = isBound ? new Date(Date.now() + patience.agentWaitMs).toISOString() : undefined;
    return { sinceMs: performance.now(), until };
  }
}
