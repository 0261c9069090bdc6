import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import {
  type AgentJob,
  type AgentReport,
  LEASE_TTL_MS,
  type LiveEvent,
} from '../../protocol/messages.ts';
import { LIVE_STREAM_TTL_MS } from '../../protocol/redis-keys.ts';
import { toMs } from '../../protocol/spec/units.ts';
import { Refusal, redisTrouble } from '../refusal.ts';
import type { ArtifactWriter } from '../store/artifact-writer.ts';
import { parseLiveEvent } from '../store/journal.ts';
import { Assignment } from './assignment.ts';
import { hangUpOnSilence } from './connection.ts';
import type { RedisContext } from './context.ts';
import type { Lease } from './lease.ts';
import { type Failure, mergeReports, rootCauseOf } from './merge-reports.ts';

/** A death, a lost lease or a cancel is seen within this time; a job's end is seen at once. */
const CHECK_EVERY_MS = 500;
/** How long agents get to clear up and report once they are told to stop. */
const STOP_GRACE_MS = 3000;
/** How long the other agents get to report after one fails. It outlasts noticing a dead one. */
const PEER_GRACE_MS = 15_000;
/** Agents enforce the spec's timeout. This much later, the orchestrator does. */
const TIMEOUT_GRACE_MS = 30_000;

type StreamEntry = [id: Buffer, fields: Buffer[]];

interface AttemptHooks {
  signal: AbortSignal;
  onEvents(events: LiveEvent[]): Promise<void>;
  artifacts: ArtifactWriter;
}

/** One try at one run, on leased agents. */
export class Attempt {
  private readonly assignments: Assignment[];
  /** For blocking reads and large values, which would hold up the shared connection. */
  private readonly reader: Redis;
  /** The last entry read from each stream. */
  private readonly cursors = new Map<string, string>();
  private redisError: unknown;
  private peerDeadlineMs: number | undefined;

  constructor(
    private readonly context: RedisContext,
    private readonly lease: Lease,
    private readonly job: AgentJob,
    private readonly hooks: AttemptHooks,
  ) {
    this.assignments = [...new Set(lease.placement)].map(
      (agent) => new Assignment(context, agent, job),
    );
    this.reader = hangUpOnSilence(context.redis.duplicate({ enableOfflineQueue: true }));
    this.reader.on('error', () => {});
  }

  /** What the agents measured, with `failure` if the run broke off. Throws only on a disk error. */
  async run(): Promise<AgentReport> {
    const failure = (await this.start()) ?? (await this.watch());
    const report = mergeReports(this.reports(), failure);
    const artifacts = await this.hooks.artifacts.keepWhole(report.artifacts);
    const lost = report.artifacts.find((artifact) => !artifacts.includes(artifact));
    if (lost)
      report.failure ??= {
        cause: 'testbed',
        message: `the artifact ${lost.name} never came: Redis lost it, or its agent needs an upgrade`,
      };
    return { ...report, artifacts };
  }

  /** Removes the attempt's keys and frees its agents. The janitor removes what is left over. */
  async clearUp(): Promise<void> {
    const { redis, keys } = this.context;
    const { attemptId } = this.job;
    this.reader.disconnect();
    await Promise.allSettled([
      redis.unlink(keys.board(attemptId), this.artifactsKey),
      redis.pexpire(this.liveKey, LIVE_STREAM_TTL_MS),
      ...this.assignments.map((assignment) => assignment.remove()),
    ]);
    await this.lease.release();
  }

  private get liveKey(): string {
    return this.context.keys.live(this.job.experimentId);
  }

  private get artifactsKey(): string {
    return this.context.keys.artifacts(this.job.attemptId);
  }

  private reports(): AgentReport[] {
    return this.assignments.flatMap(({ report }) => report ?? []);
  }

  private async start(): Promise<Failure | undefined> {
    try {
      const [last] = await this.context.redis.xrevrange(this.liveKey, '+', '-', 'COUNT', 1);
      this.cursors.set(this.liveKey, last?.[0] ?? '0');
      this.cursors.set(this.artifactsKey, '0');
      for (const { eventsKey } of this.assignments) this.cursors.set(eventsKey, '0');
      await Promise.all(this.assignments.map((assignment) => assignment.send()));
      return undefined;
    } catch (error) {
      return { cause: 'testbed', message: redisTrouble(error) };
    }
  }

  /** Waits until each agent has reported or is lost. Gives a failure that none could report. */
  private async watch(): Promise<Failure | undefined> {
    const timeoutAtMs = performance.now() + toMs(this.job.spec.timeout) + TIMEOUT_GRACE_MS;
    let checkedAtMs = performance.now();
    let giveUpAtMs = Number.POSITIVE_INFINITY;
    let failure: Failure | undefined;
    while (performance.now() < giveUpAtMs) {
      try {
        const jobChanged = await this.readStreams();
        if (jobChanged || performance.now() - checkedAtMs >= CHECK_EVERY_MS) {
          await Promise.all(this.assignments.map((assignment) => assignment.check()));
          await this.context.redis.pexpire(this.liveKey, LIVE_STREAM_TTL_MS);
          checkedAtMs = performance.now();
        }
      } catch (error) {
        if (error instanceof Refusal) throw error;
        this.redisError = error;
        await sleep(CHECK_EVERY_MS / 2);
      }
      if (!failure && this.assignments.every(({ report }) => report && !report.failure)) break;
      if (!failure) {
        failure = this.findFailure(checkedAtMs, timeoutAtMs);
        if (failure) {
          this.lease.revoke();
          giveUpAtMs = performance.now() + STOP_GRACE_MS;
        }
      }
      if (this.assignments.every(({ settled }) => settled)) break;
    }
    // What was sent just before the last report.
    if (this.reports().length > 0 && !this.hooks.signal.aborted) {
      await this.readStreams(false).catch((error: unknown): void => {
        if (error instanceof Refusal) throw error;
      });
    }
    return this.excessOfFiles() ?? failure;
  }

  private excessOfFiles(): Failure | undefined {
    const { excess } = this.hooks.artifacts;
    return excess === undefined ? undefined : { cause: 'workload', message: excess };
  }

  private findFailure(checkedAtMs: number, timeoutAtMs: number): Failure | undefined {
    const nowMs = performance.now();
    const ofTestbed = (message: string): Failure => ({ cause: 'testbed', message });
    if (this.hooks.signal.aborted) return ofTestbed('the run was stopped');
    const excess = this.excessOfFiles();
    if (excess) return excess;
    const loss = this.assignments.find((assignment) => assignment.loss)?.loss;
    if (loss) return ofTestbed(loss);
    if (nowMs - checkedAtMs > LEASE_TTL_MS) return ofTestbed(redisTrouble(this.redisError));
    if (this.lease.lost)
      return ofTestbed('the lease on its agents ran out: Redis or the orchestrator was away');
    if (nowMs > timeoutAtMs)
      return { cause: 'workload', message: `it passed its timeout of ${this.job.spec.timeout}` };
    if (this.reports().some((report) => report.failure))
      this.peerDeadlineMs ??= nowMs + PEER_GRACE_MS;
    return this.peerDeadlineMs && nowMs > this.peerDeadlineMs
      ? rootCauseOf(this.reports())
      : undefined;
  }

  /** Passes on this attempt's live events and files, and tells whether a job has changed. */
  private async readStreams(wait = true): Promise<boolean> {
    const streams = [...this.cursors.keys(), ...this.cursors.values()];
    const answer = await (wait
      ? this.reader.xreadBuffer('BLOCK', CHECK_EVERY_MS, 'STREAMS', ...streams)
      : this.reader.xreadBuffer('STREAMS', ...streams));
    let jobChanged = false;
    for (const [keyBytes, entries] of answer ?? []) {
      const key = String(keyBytes);
      if (key === this.liveKey) await this.passEvents(entries);
      else if (key === this.artifactsKey) await this.moveArtifacts(entries);
      else jobChanged = true;
      for (const [id] of entries) this.cursors.set(key, String(id));
    }
    return jobChanged;
  }

  private passEvents(entries: StreamEntry[]): Promise<void> {
    const events = entries.flatMap(([, [, json]]) => parseLiveEvent(String(json)) ?? []);
    return this.hooks.onEvents(events.filter(({ attemptId }) => attemptId === this.job.attemptId));
  }

  private async moveArtifacts(entries: StreamEntry[]): Promise<void> {
    for (const [, [, name, , offset, , bytes = Buffer.alloc(0)]] of entries)
      await this.hooks.artifacts.write(String(name), Number(String(offset)), bytes);
    await this.context.redis.xdel(this.artifactsKey, ...entries.map(([id]) => id));
  }
}
