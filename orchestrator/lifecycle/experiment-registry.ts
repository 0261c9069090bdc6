import { createHash, randomBytes } from 'node:crypto';
import { firstSettling } from '../../analysis/settling.ts';
import type { ExperimentPage } from '../../protocol/api.ts';
import { DEFAULT_AGENT_WAIT_SEC, LIMITS } from '../../protocol/limits.ts';
import { isFinished, type Result, type Run } from '../../protocol/result/result.ts';
import { blankRuns, type ExperimentRecord } from '../../protocol/result/stored-files.ts';
import { isAutomatic } from '../../protocol/spec/repetitions.ts';
import { isSameSpec } from '../../protocol/spec/resolve-spec.ts';
import { messageOf } from '../../util/errors.ts';
import { VERSION } from '../../util/installation.ts';
import { sum } from '../../util/statistics.ts';
import type { RedisContext } from '../dispatch/context.ts';
import { LeaseLine, type LeaseLineOptions } from '../dispatch/lease-line.ts';
import type { Metrics } from '../metrics.ts';
import type { CheckedSpec } from '../planning/jobs.ts';
import { noSuchExperiment, Refusal } from '../refusal.ts';
import { OwnerLocks } from '../store/owner-locks.ts';
import { type ListQuery, pageOf, ResultStore } from '../store/result-store.ts';
import { Experiment } from './experiment.ts';
import { type Patience, PlaceInLine } from './place-in-line.ts';
import { queueTheRest, reopen } from './reopen.ts';
import { RunExecutor } from './run-executor.ts';

export interface RegistryOptions extends LeaseLineOptions {
  dataDir: string;
  /**
   * Whether to go on with what an earlier orchestrator left unfinished in the data folder. If not,
   * what it had queued stays queued, and what it was running when it died fails. @defaultValue true
   */
  resume?: boolean;
  /** How long an experiment that has begun waits when too few agents are left. */
  agentWaitMs?: number;
}

/** Sorts by time, and is short enough to type: 20261221-064518-3fa9c1. */
function newId(createdAt: string): string {
  return `${createdAt.slice(0, 19).replace(/[-:]/g, '').replace('T', '-')}-${randomBytes(3).toString('hex')}`;
}

/** Every experiment in the data folder: those that this orchestrator runs, and the stored ones. */
export class ExperimentRegistry {
  readonly store: ResultStore;
  private readonly goesOn: boolean;
  private readonly patience: Patience;
  private readonly locks: OwnerLocks;
  private readonly line: LeaseLine;
  private readonly executor: RunExecutor;
  private readonly live = new Map<string, Experiment>();
  /** The latest request under way with each Idempotency-Key. */
  private readonly keyedRequests = new Map<string, Promise<unknown>>();
  /** Attempts that outlast their experiment's end, and may still touch its folder. */
  private readonly stragglers = new Map<string, Promise<unknown>>();
  private lastCreatedMs = 0;

  constructor(
    private readonly context: RedisContext,
    metrics: Metrics,
    options: RegistryOptions,
  ) {
    const { resume = true, agentWaitMs = DEFAULT_AGENT_WAIT_SEC * 1000, agentSupply } = options;
    this.goesOn = resume;
    this.patience = { agentWaitMs, bindsBeforeBeginning: agentSupply !== undefined };
    this.store = new ResultStore(options.dataDir);
    this.locks = new OwnerLocks(options.dataDir);
    this.line = new LeaseLine(context, options);
    this.executor = new RunExecutor(context, metrics);
  }

  /** The same key and spec give the same experiment, for as long as it is stored. */
  async submit(checked: CheckedSpec, key?: string): Promise<ExperimentRecord> {
    if (key === undefined) return this.create(checked);
    const { spec } = checked;
    const specDigest = createHash('sha256').update(JSON.stringify(spec)).digest('hex');
    const request = Promise.allSettled([this.keyedRequests.get(key)]).then(async () => {
      const earlier = (await this.records()).find(({ idempotency }) => idempotency?.key === key);
      if (!earlier) return this.create(checked, { key, specDigest });
      if (earlier.idempotency?.specDigest === specDigest) return earlier;
      // An earlier release may have filled in fewer defaults, and so made another digest.
      const stored = (await this.store.folder(earlier.id).readPlan()).spec;
      if (isSameSpec(stored, spec)) return earlier;
      throw new Refusal(
        'key-reused',
        `this key made experiment ${earlier.id} from another spec; use a new key`,
      );
    });
    this.keyedRequests.set(key, request);
    return request.finally(
      () => this.keyedRequests.get(key) === request && this.keyedRequests.delete(key),
    );
  }

  async record(id: string): Promise<ExperimentRecord> {
    const record = this.live.get(id)?.record ?? (await this.store.record(id));
    if (!record) throw noSuchExperiment(id);
    return record;
  }

  async result(id: string): Promise<Result> {
    return this.live.get(id)?.result() ?? this.store.folder(id).readResult(await this.record(id));
  }

  async records(): Promise<ExperimentRecord[]> {
    const live = new Map(this.live);
    return [...(await this.store.records(live)), ...[...live.values()].map(({ record }) => record)];
  }

  async list(query: ListQuery): Promise<ExperimentPage> {
    return pageOf(await this.records(), query);
  }

  /** Calls the listener on news of an experiment run here. Gives a function to stop watching. */
  watch(id: string, listener: () => void): () => void {
    const experiment = this.live.get(id)?.on('change', listener);
    return (): void => void experiment?.off('change', listener);
  }

  /** Resolves once it has stopped. Cancelling a finished experiment changes nothing. */
  async cancel(id: string): Promise<ExperimentRecord> {
    await this.live.get(id)?.end('cancelled');
    const record = await this.record(id);
    if (isFinished(record.state)) return record;
    throw new Refusal(
      'conflict',
      'it belongs to another orchestrator on this data folder; cancel it there',
    );
  }

  /** Queues the runs that have not completed. With none, or while it runs here, nothing changes. */
  async resume(id: string): Promise<ExperimentRecord> {
    const running = this.live.get(id);
    if (running && !running.signal.aborted) return running.record;
    await this.requireStored(id);
    return this.store.whileIdle(id, this.locks, async () => {
      const folder = this.store.folder(id);
      const reopened = await reopen(folder, await this.record(id));
      const { plan, points, obstacle } = reopened;
      const isLacking = ({ state }: Run): boolean => state !== 'completed';
      const lacking = reopened.runs.flat().filter(isLacking).length;
      if (lacking === 0 && reopened.record.state === 'completed') return reopened.record;
      if (obstacle) throw new Refusal('conflict', `${id} cannot be resumed: ${obstacle}`);
      this.checkRoomFor(lacking);
      const open = points.filter(
        (_, point) => isAutomatic(plan.spec) || reopened.runs[point]?.some(isLacking),
      );
      reopened.record.agents = await this.line.checkCapacity(open.map(({ demand }) => demand));
      const { record, runs } = await queueTheRest(folder, reopened, this.locks.own);
      const experiment = new Experiment(folder, record, plan, runs, points, this.context.logger);
      this.track(experiment);
      this.context.logger.info({ experiment: id, runs: lacking }, 'experiment resumed');
      void experiment.endIfDone();
      return record;
    });
  }

  async delete(id: string): Promise<void> {
    await this.requireStored(id);
    await this.store.delete(id, this.locks);
    this.context.logger.info({ experiment: id }, 'experiment deleted');
  }

  /** Takes over from orchestrators that died or stopped with experiments unfinished. */
  async adoptOrphans(): Promise<void> {
    const unfinished = (await this.store.records(this.live)).filter(
      ({ state }) => !isFinished(state),
    );
    unfinished.sort((a, b) => a.createdAt.localeCompare(b.createdAt));
    const owners = new Set([...this.locks.owners(), ...unfinished.map(({ owner }) => owner)]);
    const dead = new Set(
      [...owners].filter((owner) => this.locks.isInherited(owner) || this.locks.take(owner)),
    );
    const orphans = unfinished.filter(({ id, owner }) => dead.has(owner) && !this.live.has(id));
    for (const { id, owner } of orphans) {
      await this.adopt(id, owner).catch((error: unknown) =>
        this.context.logger.error({ err: error, id }, 'cannot resume'),
      );
    }
    for (const owner of dead) {
      const isInUse = [...orphans, ...[...this.live.values()].map(({ record }) => record)].some(
        (each) => each.owner === owner,
      );
      if (!this.goesOn || !isInUse) this.locks.release(owner);
    }
  }

  /** Makes good what a failing disk left undone. */
  async repair(): Promise<void> {
    for (const experiment of this.live.values()) await experiment.storeIfFinished();
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.live.values()].map((experiment) => experiment.suspend()));
    await this.line.settled();
    await this.executor.settled();
    await this.line.settled();
    this.locks.releaseAll();
  }

  /** Waits for one that is ending, and refuses one that is still run here. */
  private async requireStored(id: string): Promise<void> {
    await this.live.get(id)?.ended;
    await this.stragglers.get(id);
    const state = this.live.get(id)?.record.state;
    if (state === undefined) return;
    const remedy = isFinished(state) ? 'the disk has not taken its outcome yet' : 'cancel it first';
    throw new Refusal('conflict', `${id} is ${state}; ${remedy}`);
  }

  private async adopt(id: string, owner: string): Promise<void> {
    // Read again under the lock: it may have been finished, resumed or deleted meanwhile.
    const stored = await this.store.record(id);
    if (stored?.owner !== owner || isFinished(stored.state)) return;
    if (!this.goesOn && stored.state === 'queued') return;
    const folder = this.store.folder(id);
    await folder.removeHalfWrittenFiles();
    const { record, plan, runs, points, obstacle } = await reopen(folder, stored).catch(
      async (error: unknown) => {
        await folder.writeRecord({ ...stored, state: 'failed', error: messageOf(error) });
        throw error;
      },
    );
    const experiment = new Experiment(folder, record, plan, runs, points, this.context.logger);
    if (this.goesOn && !obstacle) await experiment.requeue('died');
    await experiment.endIfDone();
    const failure = this.goesOn ? obstacle : 'its orchestrator died';
    if (failure) await experiment.end('failed', failure);
    if (!isFinished(experiment.record.state)) this.track(experiment);
  }

  private checkRoomFor(runs: number): void {
    if (this.live.size >= LIMITS.queuedExperiments) {
      throw new Refusal(
        'queue-full',
        `the limit is ${LIMITS.queuedExperiments} experiments; wait, or cancel some`,
      );
    }
    const progress = [...this.live.values()].map(({ record }) => record.progress);
    const queued = sum(progress.map(({ runsTotal, runsFinished }) => runsTotal - runsFinished));
    if (queued + runs > LIMITS.queuedRuns) {
      throw new Refusal(
        'queue-full',
        `${queued} runs wait, and the limit is ${LIMITS.queuedRuns}; wait, or cancel some`,
      );
    }
  }

  private async create(
    { spec, outline }: CheckedSpec,
    idempotency?: ExperimentRecord['idempotency'],
  ): Promise<ExperimentRecord> {
    const { plan, points } = outline;
    const { runs, estimatedSec } = outline.size;
    this.checkRoomFor(runs);
    const agents = await this.line.checkCapacity(points.map(({ demand }) => demand));
    // No two experiments share a time, so that the list and a resumed queue have one order.
    this.lastCreatedMs = Math.max(Date.now(), this.lastCreatedMs + 1);
    const createdAt = new Date(this.lastCreatedMs).toISOString();
    const notBegun = { runsTotal: runs, runsFinished: 0, fraction: 0, remainingSec: estimatedSec };
    const record: ExperimentRecord = {
      id: newId(createdAt),
      name: spec.name,
      workload: spec.workload.kind,
      state: 'queued',
      createdAt,
      progress: { ...notBegun, settling: firstSettling(spec) },
      version: VERSION,
      owner: this.locks.own,
      agents,
      idempotency,
    };
    const folder = this.store.folder(record.id);
    await folder.create(record, plan);
    this.track(new Experiment(folder, record, plan, blankRuns(plan), points, this.context.logger));
    this.context.logger.info({ experiment: record.id, name: spec.name, runs }, 'experiment queued');
    return record;
  }

  private track(experiment: Experiment): void {
    this.live.set(experiment.id, experiment);
    const leaveLine = this.line.join(new PlaceInLine(experiment, this.executor, this.patience));
    experiment.signal.addEventListener('abort', leaveLine);
    experiment.on('extended', () => this.line.wake());
    experiment.once('stored', () => {
      this.live.delete(experiment.id);
      const over = experiment.attemptsOver().then(() => this.stragglers.delete(experiment.id));
      this.stragglers.set(experiment.id, over);
      this.context.redis.unlink(this.context.keys.live(experiment.id)).catch(() => {});
    });
  }
}
