import type { Queue } from 'bullmq';
import {
  type AgentJob,
  type AgentPresence,
  type AgentReport,
  agentReportSchema,
} from '../../protocol/messages.ts';
import { openQueue, type RedisContext } from './context.ts';

/** An agent may still be clearing away a cancelled run when its next job comes. */
const PICK_UP_MS = 20_000;

/** One agent's job in one attempt. */
export class Assignment {
  report: AgentReport | undefined;
  /** Why no report will come. */
  loss: string | undefined;
  private readonly queue: Queue<AgentJob>;
  private readonly createdAtMs = performance.now();

  constructor(
    private readonly context: RedisContext,
    private readonly agent: AgentPresence,
    private readonly job: AgentJob,
  ) {
    this.queue = openQueue<AgentJob>(context, context.keys.agentQueue(agent.id));
  }

  get settled(): boolean {
    return this.report !== undefined || this.loss !== undefined;
  }

  /** The stream that BullMQ writes to when the job ends. */
  get eventsKey(): string {
    return this.queue.toKey('events');
  }

  async send(): Promise<void> {
    // Keeping one finished job bounds what is left behind when nobody comes to collect a report.
    await this.queue.add('run', this.job, {
      jobId: this.job.attemptId,
      removeOnComplete: 1,
      removeOnFail: 1,
    });
  }

  async check(): Promise<void> {
    if (this.settled) return;
    const { redis, keys } = this.context;
    const [alive, job] = await Promise.all([
      redis.exists(keys.presence(this.agent.id)),
      this.queue.getJob(this.job.attemptId),
    ]);
    const agent = `agent ${this.agent.name}`;
    if (job?.failedReason) this.loss = `${agent} failed: ${job.failedReason}`;
    else if (job?.finishedOn) {
      this.report = agentReportSchema.safeParse(job.returnvalue).data;
      if (!this.report) this.loss = `${agent} sent a report that cannot be read`;
    } else if (!job && !(await redis.exists(keys.lease(this.agent.id)))) {
      this.loss = 'Redis lost the run: it was emptied, or restarted without its data';
    } else if (!alive || !job)
      this.loss = `${agent} stopped answering: it died, or was cut off from Redis`;
    else if (!job.processedOn && performance.now() - this.createdAtMs > PICK_UP_MS) {
      this.loss = `${agent} did not take its job within ${PICK_UP_MS / 1000} s`;
    }
  }

  /** BullMQ keeps a report twice: with the job, and in the queue's events. */
  async remove(): Promise<void> {
    try {
      await this.queue.remove(this.job.attemptId);
      await this.context.redis.unlink(this.eventsKey);
    } finally {
      await this.queue.close();
    }
  }
}
