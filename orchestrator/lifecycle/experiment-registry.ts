import { createHash, randomBytes } from 'node:crypto';
import { estimateExperiment } from '../../analysis/duration.ts';
import { firstSettling } from '../../analysis/settling.ts';
import type { ExperimentPage } from '../../protocol/api.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { isFinished, type Result } from '../../protocol/result/result.ts';
import { blankRuns, type ExperimentRecord } from '../../protocol/result/stored-files.ts';
import { isSameSpec, pointsOf } from '../../protocol/spec/resolve-spec.ts';
import type { Spec } from '../../protocol/spec/spec.ts';
import { messageOf } from '../../util/errors.ts';
import { VERSION } from '../../util/installation.ts';
import { sum } from '../../util/statistics.ts';
import type { RedisContext } from '../dispatch/context.ts';
import { LeaseLine, type LeaseLineOptions } from '../dispatch/lease-line.ts';
import { type QueuedRun, RunQueue, removeRunQueue } from '../dispatch/run-queue.ts';
import type { Metrics } from '../metrics.ts';
import { Refusal } from '../refusal.ts';
import { OwnerLocks } from '../store/owner-locks.ts';
import { type ListQuery, pageOf, ResultStore } from '../store/result-store.ts';
import { Experiment } from './experiment.ts';
import { planOf } from './plan.ts';
import { RunExecutor } from './run-executor.ts';

export interface RegistryOptions extends LeaseLineOptions {
  dataDir: string;
  /**
   * Whether to go on with what an earlier orchestrator left unfinished in the data folder. If not,
   * what it had queued stays queued, and what it was running when it died fails. @defaultValue true
   */
  resume?: boolean;
}

/** Sorts by time, and is short enough to type: 20261221-064518-3fa9c1. */
function newId(createdAt: string): string {
  return `${createdAt.slice(0, 19).replace(/[-:]/g, '').replace('T', '-')}-${randomBytes(3).toString('hex')}`;
}

/** Every experiment in the data folder: those that this orchestrator runs, and the stored ones. */
export class ExperimentRegistry {
  readonly store: ResultStore;
  private readonly resume: boolean;
  private readonly locks: OwnerLocks;
  private readonly line: LeaseLine;
  private readonly executor: RunExecutor;
  private readonly queue: RunQueue;
  private readonly live = new Map<string, Experiment>();
  /** The latest request under way with each Idempotency-Key. */
  private readonly keyedRequests = new Map<string, Promise<unknown>>();
  private readonly abandonedQueues = new Set<string>();
  private lastCreatedMs = 0;

  constructor(
    private readonly context: RedisContext,
    metrics: Metrics,
    options: RegistryOptions,
  ) {
    this.resume = options.resume ?? true;
    this.store = new ResultStore(options.dataDir);
    this.locks = new OwnerLocks(options.dataDir);
    this.line = new LeaseLine(context, options);
    this.executor = new RunExecutor(context, this.line, metrics);
    this.queue = new RunQueue(context, this.locks.own, async ({ experimentId, ...address }) => {
      const experiment = this.live.get(experimentId);
      await experiment?.takeUp(address, () => this.executor.execute(experiment, address));
    });
  }

  /** The same key and spec give the same experiment, for as long as it is stored. */
  async submit(spec: Spec, key?: string): Promise<ExperimentRecord> {
    if (key === undefined) return this.create(spec);
    const specDigest = createHash('sha256').update(JSON.stringify(spec)).digest('hex');
    const request = Promise.allSettled([this.keyedRequests.get(key)]).then(async () => {
      const earlier = (await this.records()).find(({ idempotency }) => idempotency?.key === key);
      if (!earlier) return this.create(spec, { key, specDigest });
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
    if (!record) throw new Refusal('not-found', `no experiment has the id "${id}"`);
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
    for (const { id } of orphans) {
      await this.adopt(id).catch((error: unknown) =>
        this.context.logger.error({ err: error, id }, 'cannot resume'),
      );
    }
    for (const owner of dead) {
      this.abandonedQueues.add(owner);
      const isInUse = [...orphans, ...[...this.live.values()].map(({ record }) => record)].some(
        (each) => each.owner === owner,
      );
      if (!this.resume || !isInUse) this.locks.release(owner);
    }
  }

  /** Makes good what a failing disk, Redis or orchestrator left undone. */
  async repair(): Promise<void> {
    for (const experiment of this.live.values()) await experiment.storeIfFinished();
    await this.queue.restore(() => [...this.live.values()].flatMap(queuedRunsOf));
    for (const owner of this.abandonedQueues) {
      await removeRunQueue(this.context, owner);
      this.abandonedQueues.delete(owner);
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.live.values()].map((experiment) => experiment.suspend()));
    await this.executor.settled();
    await this.queue.close();
    this.locks.releaseAll();
  }

  private async adopt(id: string): Promise<void> {
    // Read again under the lock: its owner may have finished it just before it went.
    const record = await this.record(id);
    if (isFinished(record.state) || (!this.resume && record.state === 'queued')) return;
    const folder = this.store.folder(id);
    const plan = await folder.readPlan().catch(async (error: unknown) => {
      await folder.writeRecord({ ...record, state: 'failed', error: messageOf(error) });
      throw error;
    });
    const experiment = new Experiment(
      folder,
      record,
      plan,
      await folder.readRuns(plan),
      this.context.logger,
    );
    await experiment.endIfDone();
    if (!this.resume) await experiment.end('failed', 'its orchestrator died');
    else if (record.version !== VERSION && record.startedAt) {
      await experiment.end(
        'failed',
        `it began under version ${record.version}, and runs of ${VERSION} may differ`,
      );
    } else await experiment.requeue('the orchestrator died');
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
    spec: Spec,
    idempotency?: ExperimentRecord['idempotency'],
  ): Promise<ExperimentRecord> {
    const points = pointsOf(spec);
    const { runs, estimatedSec } = estimateExperiment(points);
    this.checkRoomFor(runs);
    await this.line.checkCapacity(points.map((point) => point.spec));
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
      idempotency,
    };
    const plan = planOf(spec, points);
    const folder = this.store.folder(record.id);
    await folder.create(record, plan);
    const experiment = new Experiment(folder, record, plan, blankRuns(plan), this.context.logger);
    this.track(experiment);
    this.context.logger.info({ experiment: record.id, name: spec.name, runs }, 'experiment queued');
    await this.enqueue(experiment);
    return record;
  }

  /** Its runs are safe on disk by now. If Redis has just gone, repair() queues them later. */
  private enqueue(experiment: Experiment): Promise<void> {
    return this.queue.add(queuedRunsOf(experiment)).catch(() => {});
  }

  private track(experiment: Experiment): void {
    this.live.set(experiment.id, experiment);
    experiment.on('extended', () => void this.enqueue(experiment));
    experiment.once('stored', () => {
      this.live.delete(experiment.id);
      this.context.redis.unlink(this.context.keys.live(experiment.id)).catch(() => {});
    });
  }
}

function queuedRunsOf(experiment: Experiment): QueuedRun[] {
  return experiment.waitingRuns().map((address) => ({ experimentId: experiment.id, ...address }));
}
