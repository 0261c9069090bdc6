import { Counter, Gauge, Registry } from 'prom-client';
import type { AgentStatus } from '../protocol/api.ts';
import type { AgentJob, LiveEvent } from '../protocol/messages.ts';
import { isFinished, type Run, type State, stateSchema } from '../protocol/result/result.ts';
import type { RunSpec } from '../protocol/spec/spec.ts';
import { WORKLOADS } from '../protocol/spec/workloads/table.ts';
import { mean } from '../util/statistics.ts';

/** What Prometheus reads at /metrics. Series that name a run last only as long as it does. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly experiments = this.gauge('experiments', 'Experiments in the data folder', [
    'state',
  ]);
  private readonly agents = this.gauge('agents', 'Agents that are alive', ['state']);
  private readonly redisUp = this.gauge('redis_up', '1 while Redis answers', []);
  private readonly ofWorkloads = Object.entries(WORKLOADS).flatMap(([kind, { gauges = [] }]) =>
    gauges.map(({ name, help, metric, shows }) => {
      const labels = shows === 'sample' ? ['experiment', 'run', 'offload'] : ['offload'];
      return { kind, metric, shows, gauge: this.gauge(name, help, labels) };
    }),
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
    for (const { kind, metric, shows, gauge } of this.ofWorkloads) {
      if (kind !== spec.workload.kind || shows !== 'sample') continue;
      for (const event of events) {
        const value = event.type === 'sample' ? event.sample.values[metric] : undefined;
        if (value !== undefined) gauge.labels(experimentId, runId, spec.offload).set(value);
      }
    }
  }

  attemptRetried(): void {
    this.retries.inc();
  }

  runEnded(experimentId: string, { id, state, fidelity, observations }: Run, spec?: RunSpec): void {
    if (isFinished(state)) this.runs.labels(state, fidelity?.verdict ?? 'none').inc();
    for (const { kind, metric, shows, gauge } of this.ofWorkloads) {
      if (kind !== spec?.workload.kind) continue;
      const values = observations[metric]?.values ?? [];
      if (shows === 'sample') gauge.remove(experimentId, id, spec.offload);
      else if (state === 'completed' && values.length > 0)
        gauge.labels(spec.offload).set(mean(values));
    }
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
