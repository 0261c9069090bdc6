import { type Job, type Queue, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import type { RunAddress } from '../../protocol/result/stored-files.ts';
import { openQueue, type RedisContext, removeQueue } from './context.ts';

/** Runs that are under way or next in line for agents. */
const RUNS_IN_HAND = 64;
const JOBS_PER_BATCH = 500;

export interface QueuedRun extends RunAddress {
  experimentId: string;
}

function queueNameOf(owner: string): string {
  return `runs-${owner}`;
}

export function removeRunQueue(context: RedisContext, owner: string): Promise<void> {
  return removeQueue(context, queueNameOf(owner));
}

/**
 * An orchestrator's waiting runs, in BullMQ. The result store has the last word: a job for a run
 * that no longer waits is skipped, and jobs that Redis lost are added again.
 */
export class RunQueue {
  private readonly queue: Queue<QueuedRun>;
  private readonly worker: Worker<QueuedRun>;
  private readonly workerConnection: Redis;

  constructor(context: RedisContext, owner: string, process: (run: QueuedRun) => Promise<void>) {
    this.queue = openQueue<QueuedRun>(context, queueNameOf(owner));
    this.workerConnection = context.redis.duplicate({
      enableOfflineQueue: true,
      maxRetriesPerRequest: null,
    });
    this.workerConnection.on('error', () => {});
    this.worker = new Worker(queueNameOf(owner), (job: Job<QueuedRun>) => process(job.data), {
      connection: this.workerConnection,
      prefix: context.keys.queuePrefix,
      concurrency: RUNS_IN_HAND,
      removeOnComplete: { count: 0 },
      removeOnFail: { count: 0 },
      skipVersionCheck: true,
      drainDelay: 30,
      runRetryDelay: 1000,
    });
    this.worker.on('error', (error) => context.logger.debug({ err: error }, 'run queue'));
    this.worker.on('failed', (job, error) =>
      context.logger.error({ err: error, run: job?.data }, 'run was dropped'),
    );
  }

  async add(runs: QueuedRun[]): Promise<void> {
    for (let start = 0; start < runs.length; start += JOBS_PER_BATCH) {
      await this.queue.addBulk(
        runs.slice(start, start + JOBS_PER_BATCH).map((data) => ({ name: 'run', data })),
      );
    }
  }

  /** Fills the queue anew, in order, if it holds fewer runs than are waiting. */
  async restore(waitingRuns: () => QueuedRun[]): Promise<void> {
    if (waitingRuns().length === 0 || (await this.queue.getWaitingCount()) >= waitingRuns().length)
      return;
    await this.queue.drain();
    await this.add(waitingRuns());
  }

  async close(): Promise<void> {
    await this.worker.close(true);
    this.workerConnection.disconnect();
    await this.queue.obliterate({ force: true }).catch(() => {});
    await this.queue.close();
  }
}
