import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import { LIMITS } from '../../protocol/limits.ts';
import type { AgentJob, AgentReport, LiveEvent } from '../../protocol/messages.ts';
import { LIVE_STREAM_LENGTH, type RedisKeys } from '../../protocol/redis-keys.ts';
import type { Artifact, HostEvidence, Incident } from '../../protocol/result/evidence.ts';
import { nothingMeasured } from '../../protocol/result/result.ts';
import { monotonicMs } from '../../util/clock.ts';
import type { Measurements } from '../../workloads/workload.ts';

const MAX_SAMPLES = 50_000;
const IN_FLIGHT_TTL_MS = 7 * 3600e3;

type Level = Extract<LiveEvent, { type: 'log' }>['level'];
type WithoutAttempt<Event> = Event extends unknown
  ? Omit<Event, 'runId' | 'attemptId' | 'point'>
  : never;

/** Gathers this agent's part of a run into its report, and streams what can be watched live. */
export class Recorder {
  readonly report: AgentReport = { ...nothingMeasured(), doubts: [] };
  private beganAtMs: number | undefined;

  constructor(
    private readonly job: AgentJob,
    private readonly redis: Redis,
    private readonly keys: RedisKeys,
    private readonly logger: Logger,
  ) {}

  /** Sets time zero, on the monotonic clock. */
  begin(atMs: number): void {
    this.beganAtMs = atMs;
  }

  sample(guest: string, values: Record<string, number>): void {
    if (this.report.samples.length >= MAX_SAMPLES) return;
    const sample = { atSec: this.nowSec(), guest, values };
    this.report.samples.push(sample);
    this.stream({ type: 'sample', sample });
  }

  progress(phase: string, fraction: number): void {
    this.stream({ type: 'progress', phase, fraction });
  }

  log(level: Level, source: string, message: string): void {
    this.logger[level]({ source }, message);
    this.stream({ type: 'log', time: new Date().toISOString(), level, source, message });
  }

  incident(kind: Incident['kind'], source: string, text: string): void {
    this.report.incidents.push({ atSec: this.nowSec(), kind, text });
    this.log(kind === 'fault' ? 'warn' : 'info', source, text);
  }

  record({ observations = {}, outputs = [], doubts = [], ...reports }: Measurements): void {
    for (const [metric, added] of Object.entries(observations)) {
      const earlier = this.report.observations[metric]?.values ?? [];
      this.report.observations[metric] = { ...added, values: earlier.concat(added.values) };
    }
    this.report.outputs.push(...outputs);
    this.report.doubts.push(...doubts);
    Object.assign(this.report, reports);
  }

  host(name: string, evidence: HostEvidence): void {
    this.report.hosts[name] = evidence;
  }

  async artifact(name: string, kind: Artifact['kind'], content: Buffer): Promise<void> {
    if (content.length > LIMITS.artifactBytes) {
      throw new Error(
        `${name} has ${content.length} bytes; a kept file may have ${LIMITS.artifactBytes}`,
      );
    }
    await this.redis.set(
      this.keys.artifact(this.job.attemptId, name),
      content,
      'PX',
      IN_FLIGHT_TTL_MS,
    );
    this.report.artifacts.push({ name, kind, bytes: content.length });
  }

  private nowSec(): number {
    return this.beganAtMs === undefined
      ? 0
      : Math.max(0, Math.round(monotonicMs() - this.beganAtMs) / 1000);
  }

  private stream(body: WithoutAttempt<LiveEvent>): void {
    const { experimentId, runId, attemptId, point } = this.job;
    const event: LiveEvent = { ...body, runId, attemptId, point };
    this.redis
      .xadd(
        this.keys.live(experimentId),
        'MAXLEN',
        '~',
        LIVE_STREAM_LENGTH,
        '*',
        'event',
        JSON.stringify(event),
      )
      // The report has it all; a lost live event costs only a gap in a chart.
      .catch((): void => {});
  }
}
