import { judgeRun } from '../../analysis/verdict/fidelity.ts';
import { DEFAULT_LIMITS } from '../../protocol/limits.ts';
import type { AgentJob, AgentPresence, AgentReport, LiveEvent } from '../../protocol/messages.ts';
import { withinAllowance } from '../../protocol/result/output-allowance.ts';
import type { Run } from '../../protocol/result/result.ts';
import type { RunAddress } from '../../protocol/result/stored-files.ts';
import { attachmentsFor } from '../../protocol/spec/files/attach-files.ts';
import { specOfPoint } from '../../protocol/spec/resolve-spec.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { workloadKindOf } from '../../protocol/spec/workloads/table.ts';
import { messageOf } from '../../util/errors.ts';
import { Attempt } from '../dispatch/attempt.ts';
import type { RedisContext } from '../dispatch/context.ts';
import type { Lease } from '../dispatch/lease.ts';
import { whySpoiled } from '../dispatch/side-by-side.ts';
import type { Metrics } from '../metrics.ts';
import { ArtifactWriter } from '../store/artifact-writer.ts';
import type { CpuForecast } from './cpu-forecast.ts';
import type { Experiment } from './experiment.ts';
import { isLastAttempt } from './losses.ts';

/** One run of an experiment, with the agents that it has been given. */
interface Turn {
  experiment: Experiment;
  address: RunAddress;
  lease: Lease;
  spec: RunSpec;
}

function hostsOf({ spec, lease }: Turn): [host: string, agent: AgentPresence][] {
  return Object.keys(spec.hosts).map((host, index) => [
    host,
    lease.placement[index] as AgentPresence,
  ]);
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
  { experiment, address, spec }: Turn,
  { doubts, failure, ...measured }: AgentReport,
): Run {
  const outputs = withinAllowance(measured.outputs, experiment.mostRuns);
  const finished = {
    ...experiment.run(address),
    ...measured,
    observations: withRanges(spec, measured.observations),
    outputs,
    lostInARow: undefined,
    finishedAt: new Date().toISOString(),
  };
  const error = failure?.message ?? experiment.units.enter(finished);
  if (error !== undefined) return { ...finished, state: 'failed', error };
  return { ...finished, state: 'completed', fidelity: judgeRun(spec, measured, doubts) };
}

/** Makes one attempt at a run, and then stores its outcome or puts it back to wait. */
export class RunExecutor {
  private readonly clearingUp = new Set<Promise<void>>();

  constructor(
    private readonly context: RedisContext,
    private readonly metrics: Metrics,
  ) {}

  /** Never rejects. A failing disk would hit every later run too, so it ends the experiment. */
  async execute(
    experiment: Experiment,
    address: RunAddress,
    lease: Lease,
    forecast: CpuForecast,
  ): Promise<void> {
    let spec: RunSpec | undefined;
    let attempt: Attempt | undefined;
    try {
      spec = specOfPoint(experiment.spec, experiment.paramsAt(address.point));
      const turn = { experiment, address, lease, spec };
      attempt = this.prepare(turn);
      await this.announce(turn);
      await this.conclude(turn, await attempt.run(), forecast);
    } catch (error) {
      if (!experiment.signal.aborted) {
        experiment.failRun(address, messageOf(error));
        await experiment.folder.removeArtifacts(experiment.run(address).id).catch(() => {});
      }
    }
    // Not awaited: a Redis that hangs must not hold up the outcome.
    const clearing: Promise<void> = (attempt?.clearUp() ?? lease.release()).finally(() =>
      this.clearingUp.delete(clearing),
    );
    this.clearingUp.add(clearing);
    this.metrics.runEnded(experiment.id, experiment.run(address), spec);
  }

  async settled(): Promise<void> {
    await Promise.all(this.clearingUp);
  }

  private async conclude(turn: Turn, report: AgentReport, forecast: CpuForecast): Promise<void> {
    const { experiment, address, lease } = turn;
    if (experiment.signal.aborted)
      return experiment.folder.removeArtifacts(experiment.run(address).id);
    const run = finishedRun(turn, report);
    const spoiled = lease.company && whySpoiled(run, lease.company.cores);
    const cause = report.failure?.cause;
    if (cause !== 'testbed' && cause !== 'stop') forecast.learn(address.point, run);
    if (spoiled) await experiment.log(address, lease.attemptId, 'info', `It ran ${spoiled}`);
    else if (cause)
      await experiment.log(address, lease.attemptId, 'warn', `Attempt failed: ${run.error}`);
    const isLoss = !spoiled && (cause === 'testbed' || cause === 'peer');
    const isRetried = isLoss
      ? !isLastAttempt(experiment.run(address))
      : spoiled || cause === 'stop';
    if (!isRetried) return experiment.saveRun(address, run);
    this.metrics.attemptRetried();
    await experiment.requeueRun(address, spoiled ? `it ran ${spoiled}` : `${run.error}`, isLoss);
  }

  private async announce(turn: Turn): Promise<void> {
    const { experiment, address, lease } = turn;
    const attempts = await experiment.beginAttempt(address, lease.company?.beside);
    const layout = hostsOf(turn)
      .map(([host, agent]) => `${host} on ${agent.name}`)
      .join(', ');
    await experiment.log(address, lease.attemptId, 'info', `Attempt ${attempts} begins: ${layout}`);
  }

  private prepare(turn: Turn): Attempt {
    const { experiment, address, lease, spec } = turn;
    const run = experiment.run(address);
    const job: AgentJob = {
      experimentId: experiment.id,
      runId: run.id,
      attemptId: lease.attemptId,
      point: address.point,
      seed: run.seed,
      spec,
      attachments: attachmentsFor(spec, experiment.spec.attachments),
      placement: Object.fromEntries(
        hostsOf(turn).map(([host, { id, machineId, underlay }]) => [
          host,
          { id, machineId, underlay },
        ]),
      ),
      group: lease.company?.group,
    };
    const { maxSize = DEFAULT_LIMITS.keptFiles } = spec.evidence;
    return new Attempt(this.context, lease, job, {
      signal: experiment.signal,
      onEvents: (events: LiveEvent[]): Promise<void> => {
        this.metrics.observe(job, events);
        return experiment.publish(events);
      },
      artifacts: new ArtifactWriter(experiment.folder.artifactPath(run.id), maxSize),
    });
  }
}
