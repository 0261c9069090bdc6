import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import type { AgentJob, AgentReport, LiveEvent } from '../../protocol/messages.ts';
import { LIVE_STREAM_LENGTH, type RedisKeys } from '../../protocol/redis-keys.ts';
import type { Artifact, HostEvidence, Incident } from '../../protocol/result/evidence.ts';
import { nothingMeasured } from '../../protocol/result/result.ts';
import { monotonicMs } from '../../util/clock.ts';
import type { Measurements } from '../../workloads/workload.ts';
import type { IncidentDetails } from '../host/run-context.ts';

const MAX_SAMPLES = 50_000;
const IN_FLIGHT_TTL_MS = 7 * 3600e3;
const MOST_PIECES_IN_FLIGHT = 8;
const PIECE_WAIT_MS = 2;

type Level = Extract<LiveEvent, { type: 'log' }>['level'];
type WithoutAttempt<Event> = Event extends unknown
  ? Omit<Event, 'runId' | 'attemptId' | 'point'>
  : never;

/** Gathers this agent's part of a run into its report, and streams what can be watched live. */
export class Recorder {
  readonly report: AgentReport = { ...nothingMeasured(), doubts: [] };
  private lastSent: Promise<void> = Promise.resolve();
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

  sample(guest: string, values: Record<string, number>, atMs?: number): void {
    const isEarly = atMs !== undefined && atMs < (this.beganAtMs ?? Number.POSITIVE_INFINITY);
    if (isEarly || this.report.samples.length >= MAX_SAMPLES) return;
    const sample = { atSec: this.secAt(atMs), guest, values };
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

  show(step: string, stream: 'stdout' | 'stderr', text: string): void {
    this.stream({ type: 'output', time: new Date().toISOString(), step, stream, text });
  }

  incident(
    kind: Incident['kind'],
    source: string,
    text: string,
    { atMs, ...more }: IncidentDetails = {},
  ): void {
    this.report.incidents.push({ atSec: this.secAt(atMs), kind, text, ...more });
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

  /** One at a time, so that Redis holds no more than a few pieces, however large the files are. */
  artifact(name: string, kind: Artifact['kind'], content: AsyncIterable<Buffer>): Promise<void> {
    const sent = this.lastSent.then(async (): Promise<void> => {
      let bytes = 0;
      for await (const piece of content) {
        await this.sendPiece(name, bytes, piece);
        bytes += piece.length;
      }
      if (bytes === 0) await this.sendPiece(name, 0, Buffer.alloc(0));
      this.report.artifacts.push({ name, kind, bytes });
    });
    this.lastSent = sent.catch((): void => {});
    return sent;
  }

  private async sendPiece(name: string, offset: number, bytes: Buffer): Promise<void> {
    const key = this.keys.artifacts(this.job.attemptId);
    while ((await this.redis.xlen(key)) >= MOST_PIECES_IN_FLIGHT) await sleep(PIECE_WAIT_MS);
    await Promise.all([
      this.redis.xadd(key, '*', 'name', name, 'offset', offset, 'bytes', bytes),
      this.redis.pexpire(key, IN_FLIGHT_TTL_MS),
    ]);
  }

  private secAt(atMs: number = monotonicMs()): number {
    return this.beganAtMs === undefined ? 0 : Math.max(0, Math.round(atMs - this.beganAtMs) / 1000);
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
