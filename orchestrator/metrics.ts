import { Counter, Gauge, Registry } from 'prom-client';
import type { AgentStatus } from '../protocol/api.ts';
import type { AgentJob, LiveEvent } from '../protocol/messages.ts';
import { isFinished, type State, stateSchema } from '../protocol/result/result.ts';
import { mean } from '../util/statistics.ts';
import type { Experiment, RunAddress } from './lifecycle/experiment.ts';

/** What Prometheus reads at /metrics. Series that name a run last only as long as it does. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly experiments = this.gauge('experiments', 'Experiments in the data folder', [
    'state',
  ]);
  private readonly agents = this.gauge('agents', 'Agents that are alive', ['state']);
  private readonly redisUp = this.gauge('redis_up', '1 while Redis answers', []);
  private readonly liveOlio = this.gauge(
    'olio_operations_per_second',
    'Latest sample of each Olio run under way',
    ['experiment', 'run', 'offload'],
  );
  private readonly lastOlio = this.gauge(
    'olio_last_run_operations_per_second',
    'Steady-state mean of the Olio run that completed last',
    ['offload'],
  );
  private readonly runs = this.counter('runs_total', 'Runs that completed or failed', [
    'state',
    'verdict',
  ]);
  private readonly retries = this.counter(
    'retries_total',
    'Attempts given up for a fault of the testbed',
    [],
  );

  get contentType(): string {
    return this.registry.contentType;
  }

  observe({ experimentId, runId, spec }: AgentJob, events: LiveEvent[]): void {
    for (const event of events) {
      const opsPerSec = event.type === 'sample' ? event.sample.values.opsPerSec : undefined;
      if (opsPerSec !== undefined)
        this.liveOlio.labels(experimentId, runId, spec.offload).set(opsPerSec);
    }
  }

  attemptRetried(): void {
    this.retries.inc();
  }

  runEnded(experiment: Experiment, address: RunAddress): void {
    const { id, state, fidelity, observations, attempts } = experiment.run(address);
    if (isFinished(state)) this.runs.labels(state, fidelity?.verdict ?? 'none').inc();
    if (attempts === 0) return;
    const { offload, workload } = experiment.specAt(address.point);
    this.liveOlio.remove(experiment.id, id, offload);
    const rates =
      state === 'completed' && workload.kind === 'olio'
        ? (observations.opsPerSec?.values ?? [])
        : [];
    if (rates.length > 0) this.lastOlio.labels(offload).set(mean(rates));
  }

  /** Without `agents`, Redis is down. */
  render(experiments: { state: State }[], agents: AgentStatus[] | undefined): Promise<string> {
    for (const state of stateSchema.options) {
      this.experiments.labels(state).set(experiments.filter((each) => each.state === state).length);
    }
    for (const state of ['idle', 'busy']) {
      this.agents.labels(state).set(agents?.filter((each) => each.state === state).length ?? 0);
    }
    this.redisUp.set(agents ? 1 : 0);
    return this.registry.metrics();
  }

  private gauge(name: string, help: string, labelNames: string[]): Gauge {
    return new Gauge({ name: `vflood_${name}`, help, labelNames, registers: [this.registry] });
  }

  private counter(name: string, help: string, labelNames: string[]): Counter {
    return new Counter({ name: `vflood_${name}`, help, labelNames, registers: [this.registry] });
  }
}
