import { judgeRun } from '../../analysis/verdict/fidelity.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { AgentJob, AgentReport, LiveEvent } from '../../protocol/messages.ts';
import type { Output } from '../../protocol/result/evidence.ts';
import type { Run } from '../../protocol/result/result.ts';
import type { RunAddress } from '../../protocol/result/stored-files.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { workloadKindOf } from '../../protocol/spec/workloads/table.ts';
import { messageOf } from '../../util/errors.ts';
import { Attempt } from '../dispatch/attempt.ts';
import type { RedisContext } from '../dispatch/context.ts';
import type { Lease } from '../dispatch/lease.ts';
import type { LeaseLine } from '../dispatch/lease-line.ts';
import { whySpoiled } from '../dispatch/side-by-side.ts';
import type { Metrics } from '../metrics.ts';
import { writeAtomically } from '../store/files.ts';
import type { Experiment } from './experiment.ts';

const MAX_ATTEMPTS = 3;

/** A result is read whole, so its runs share one limit on output. Metrics were read before this. */
function withinAllowance(outputs: Output[], runsTotal: number): Output[] {
  const kept = Math.floor(LIMITS.experimentOutputCharacters / runsTotal / outputs.length / 2);
  return outputs.map(({ stdout, stderr, truncated, ...output }) => ({
    ...output,
    stdout: stdout.slice(0, kept),
    stderr: stderr.slice(0, kept),
    truncated: truncated || Math.max(stdout.length, stderr.length) > kept,
  }));
}

/** Stored with the values, so that intervals need no spec, whichever release wrote that. */
function withRanges(spec: RunSpec, observations: Run['observations']): Run['observations'] {
  const known = workloadKindOf(spec.workload).ranges?.(spec.workload, spec) ?? {};
  const ranged = Object.entries(observations).map(([name, own]) => {
    const { min, max } = known[name] ?? {};
    return [name, (min ?? max) === undefined ? own : { ...own, range: { min, max } }];
  });
  return Object.fromEntries(ranged);
}

function finishedRun(
  experiment: Experiment,
  address: RunAddress,
  { doubts, failure, ...measured }: AgentReport,
): Run {
  const spec = experiment.specAt(address.point);
  const outputs = withinAllowance(measured.outputs, experiment.mostRuns);
  const finished = {
    ...experiment.run(address),
    ...measured,
    observations: withRanges(spec, measured.observations),
    outputs,
    finishedAt: new Date().toISOString(),
  };
  if (failure) return { ...finished, state: 'failed', error: failure.message };
  return { ...finished, state: 'completed', fidelity: judgeRun(spec, measured, doubts) };
}

/** Takes runs from waiting for agents to a stored outcome. */
export class RunExecutor {
  private readonly clearingUp = new Set<Promise<void>>();

  constructor(
    private readonly context: RedisContext,
    private readonly line: LeaseLine,
    private readonly metrics: Metrics,
  ) {}

  /** Too few agents or a failing disk would hit every later run too, so they end the experiment. */
  async execute(experiment: Experiment, address: RunAddress): Promise<void> {
    let spec: RunSpec | undefined;
    try {
      spec = experiment.specAt(address.point);
      await this.attemptUntilDone(experiment, address);
    } catch (error) {
      if (!experiment.signal.aborted) {
        const run = experiment.run(address);
        const earlier = run.retries?.at(-1);
        experiment.failRun(
          address,
          earlier ? `${earlier}; then ${messageOf(error)}` : messageOf(error),
        );
        await experiment.folder.removeArtifacts(run.id).catch(() => {});
      }
    }
    this.metrics.runEnded(experiment.id, experiment.run(address), spec);
  }

  async settled(): Promise<void> {
    await Promise.all(this.clearingUp);
    await this.line.settled();
  }

  private async attemptUntilDone(experiment: Experiment, address: RunAddress): Promise<void> {
    const spec = experiment.specAt(address.point);
    const { id: experimentId, signal, cpuForecast, record } = experiment;
    const cores = (): number => cpuForecast.coresAt(address.point);
    const mayShare = record.progress.runsTotal > 1 && experiment.run(address).attempts === 0;
    const sharing = mayShare ? { experimentId, cores } : undefined;
    const standing = record.startedAt ? 'under-way' : 'new';
    let turn = this.line.acquire({ spec, standing, sharing }, signal);
    for (let triesLeft = MAX_ATTEMPTS - 1; ; ) {
      const lease = await turn;
      const attempt = this.prepare(experiment, address, lease);
      try {
        await this.announce(experiment, address, lease);
        const report = await attempt.run();
        if (signal.aborted)
          return await experiment.folder.removeArtifacts(experiment.run(address).id);
        const run = finishedRun(experiment, address, report);
        const spoiled = lease.company && whySpoiled(run, lease.company.cores);
        const { failure } = report;
        if (failure?.cause !== 'testbed') cpuForecast.learn(address.point, run);
        if (spoiled) await experiment.log(address, lease.attemptId, 'info', `It ran ${spoiled}`);
        else if (failure)
          await experiment.log(address, lease.attemptId, 'warn', `Attempt failed: ${run.error}`);
        const isRetried = !spoiled && failure && failure.cause !== 'workload' && triesLeft-- > 0;
        const cause = isRetried ? failure.message : spoiled && `it ran ${spoiled}`;
        if (!cause) return await experiment.saveRun(address, run);
        this.metrics.attemptRetried();
        await experiment.requeueRun(address, cause);
        // The retry queues for agents before this attempt frees them, so no later run gets them.
        turn = this.line.acquire({ spec, standing: 'retry' }, signal);
      } finally {
        // Not awaited: a Redis that hangs must not hold up the outcome.
        const clearing: Promise<void> = attempt
          .clearUp()
          .finally(() => this.clearingUp.delete(clearing));
        this.clearingUp.add(clearing);
      }
    }
  }

  private async announce(experiment: Experiment, address: RunAddress, lease: Lease): Promise<void> {
    const run = experiment.run(address);
    const attempts = run.attempts + 1;
    await experiment.saveRun(address, {
      ...run,
      state: 'running',
      attempts,
      beside: lease.company?.beside,
      startedAt: new Date().toISOString(),
    });
    const layout = [...lease.placement]
      .map(([host, agent]) => `${host} on ${agent.name}`)
      .join(', ');
    await experiment.log(address, lease.attemptId, 'info', `Attempt ${attempts} begins: ${layout}`);
  }

  private prepare(experiment: Experiment, address: RunAddress, lease: Lease): Attempt {
    const run = experiment.run(address);
    const hosts = [...lease.placement];
    const job: AgentJob = {
      experimentId: experiment.id,
      runId: run.id,
      attemptId: lease.attemptId,
      point: address.point,
      seed: run.seed,
      spec: experiment.specAt(address.point),
      attachments: experiment.attachmentsAt(address.point),
      placement: Object.fromEntries(
        hosts.map(([host, { id, machineId, underlay }]) => [host, { id, machineId, underlay }]),
      ),
      group: lease.company?.group,
    };
    return new Attempt(this.context, lease, job, {
      signal: experiment.signal,
      onEvents: (events: LiveEvent[]): Promise<void> => {
        this.metrics.observe(job, events);
        return experiment.publish(events);
      },
      keepArtifact: (name: string, content: Buffer): Promise<void> =>
        writeAtomically(experiment.folder.artifactPath(run.id, name), content),
    });
  }
}
