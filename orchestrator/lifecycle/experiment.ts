import { EventEmitter, setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { type AnalysisCache, analyse } from '../../analysis/analyse.ts';
import { settlingOf } from '../../analysis/settling.ts';
import type { LiveEvent } from '../../protocol/messages.ts';
import { isFinished, type Result, type Run, type Waiting } from '../../protocol/result/result.ts';
import {
  blankRuns,
  type ExperimentRecord,
  type Plan,
  type RunAddress,
  runIdOf,
} from '../../protocol/result/stored-files.ts';
import { isAutomatic, roundsOf } from '../../protocol/spec/repetitions.ts';
import { messageOf } from '../../util/errors.ts';
import { VERSION } from '../../util/installation.ts';
import type { PointOutline } from '../planning/outline.ts';
import { runOrder, seedsOf } from '../planning/plan.ts';
import { assembleResult, type ExperimentFolder } from '../store/experiment-folder.ts';
import { JournalWriter } from '../store/journal.ts';
import { isLastAttempt, lossesThatCount, lostRunsLast } from './losses.ts';
import { progressOf } from './progress.ts';
import { UnitBook } from './unit-book.ts';

/** A cancel takes no longer than this, even if Redis or the agents hang. */
const STOP_WAIT_MS = 3000;

type LogLevel = Extract<LiveEvent, { type: 'log' }>['level'];

function asFailed(run: Run, error: string): Run {
  const finishedAt = new Date().toISOString();
  return { ...run, state: 'failed', error, finishedAt, lostInARow: undefined };
}

/**
 * An unfinished experiment. Emits `change` for any news, `extended` when it has added runs, and
 * `stored` once it is all on disk.
 */
export class Experiment extends EventEmitter<{ change: []; extended: []; stored: [] }> {
  readonly id: string;
  readonly units: UnitBook;
  private readonly logger: Logger;
  private readonly stopping = new AbortController();
  private readonly underWay = new Map<string, Promise<void>>();
  private readonly fractions = new Map<string, number>();
  private readonly journal: JournalWriter;
  private readonly analysisCache: AnalysisCache = new Map();
  private readonly unsavedRuns: Run[] = [];
  private state: ExperimentRecord;
  /** Unset whenever it may have changed. */
  private waiting: RunAddress[] | undefined;
  private addingRounds: Promise<unknown> | undefined;
  private looking: Promise<void> = Promise.resolve();
  private ending: Promise<void> | undefined;

  constructor(
    readonly folder: ExperimentFolder,
    record: ExperimentRecord,
    private plan: Plan,
    private readonly runs: Run[][],
    readonly points: PointOutline[],
    logger: Logger,
  ) {
    super();
    this.id = record.id;
    this.units = new UnitBook(runs.flat());
    this.journal = new JournalWriter(folder.journalPath);
    this.state = record;
    this.logger = logger.child({ experiment: record.id });
    setMaxListeners(0, this, this.signal);
  }

  /** Fires when its runs must stop. */
  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  get record(): ExperimentRecord {
    if (this.state.state !== 'running') return this.state;
    const measured = progressOf(this.runs, this.points, Date.now(), this.fractions);
    return { ...this.state, progress: { ...this.state.progress, ...measured } };
  }

  get spec(): Plan['spec'] {
    return this.plan.spec;
  }

  get hasBegun(): boolean {
    return this.state.startedAt !== undefined;
  }

  /** Set once it has begun to end, and resolves when it has. */
  get ended(): Promise<void> | undefined {
    return this.ending;
  }

  get isIdle(): boolean {
    return this.underWay.size === 0;
  }

  get mostRuns(): number {
    const { spec } = this.plan;
    if (!isAutomatic(spec)) return this.state.progress.runsTotal;
    return roundsOf(spec.repetitions).most * this.runs.length;
  }

  async result(): Promise<Result> {
    const { record, plan } = this;
    const runs = this.runs.map((ofPoint) => [...ofPoint]);
    return assembleResult(record, plan, runs, await analyse(plan, runs, this.analysisCache));
  }

  run({ point, repetition }: RunAddress): Run {
    return this.runs[point]?.[repetition] as Run;
  }

  attemptsOver(): Promise<unknown> {
    return Promise.allSettled([...this.underWay.values(), this.addingRounds]);
  }

  paramsAt(point: number): Plan['points'][number]['params'] {
    return this.plan.points[point]?.params ?? {};
  }

  /** The runs that nobody has taken up yet, in the order in which they should go. */
  waitingRuns(): RunAddress[] {
    this.waiting ??= runOrder(this.plan)
      .filter((address) => this.isWaiting(address))
      .sort((a, b) => lostRunsLast(this.run(a), this.run(b)));
    return this.waiting;
  }

  /** Executes a run, unless it waits no longer. Gives whether it does. */
  takeUp(address: RunAddress, execute: () => Promise<void>): boolean {
    if (!this.isWaiting(address)) return false;
    const { id } = this.run(address);
    const work = execute().finally(() => {
      this.underWay.delete(id);
      this.waiting = undefined;
    });
    this.underWay.set(id, work);
    this.waiting = undefined;
    void work.then(() => this.endIfDone());
    return true;
  }

  /** The agents to miss if they go. They are stored with its next record. */
  get knownAgents(): string[] {
    return this.state.agents ?? [];
  }

  knowAgents(names: string[]): void {
    if (!this.ending) this.state.agents = names;
  }

  showWaiting(waiting: Waiting | undefined): void {
    if (this.ending) return;
    if (JSON.stringify(waiting) === JSON.stringify(this.state.progress.waiting)) return;
    this.state = { ...this.state, progress: { ...this.state.progress, waiting } };
    this.emit('change');
  }

  /** One look at a time, since the last runs of a round may end together. */
  endIfDone(): Promise<void> {
    this.looking = this.looking
      .then(() => this.look())
      .catch((error: unknown) => this.end('failed', messageOf(error)));
    return this.looking;
  }

  /** A run's new state counts only once it is on disk. */
  async saveRun(address: RunAddress, run: Run): Promise<void> {
    await this.folder.writeRun(run);
    this.showRun(address, run);
    if (this.ending) return;
    if (run.state === 'running') {
      // An earlier version may have queued it.
      const begun = this.hasBegun ? {} : { startedAt: run.startedAt, version: VERSION };
      this.state = { ...this.state, state: 'running', ...begun };
    } else if (
      run.state === 'queued' &&
      !this.runs.flat().some(({ state }) => state === 'running')
    ) {
      // Its next attempt may be far off, as when Redis is down.
      this.state = { ...this.record, state: 'queued' };
    }
    await this.saveRecord();
  }

  /** Stores that its next attempt begins, and gives that attempt's number. */
  async beginAttempt(address: RunAddress, beside: number | undefined): Promise<number> {
    const run = this.run(address);
    const attempts = run.attempts + 1;
    const lostInARow = lossesThatCount(run, this.runs);
    const startedAt = new Date().toISOString();
    await this.saveRun(address, {
      ...run,
      state: 'running',
      attempts,
      lostInARow,
      beside,
      startedAt,
    });
    return attempts;
  }

  /** Gives up a run's attempt, and all that it kept. A clean stop is no loss. */
  async requeueRun(address: RunAddress, cause: string, isLoss: boolean): Promise<void> {
    const run = this.run(address);
    await this.folder.removeArtifacts(run.id);
    await this.saveRun(address, {
      ...run,
      state: 'queued',
      lostInARow: isLoss ? (run.lostInARow ?? 0) + 1 : run.lostInARow,
      retries: [...(run.retries ?? []), cause],
    });
  }

  /** Fails the run and its experiment. The disk may be at fault, so the run is stored last. */
  failRun(address: RunAddress, error: string): void {
    this.showRun(address, asFailed(this.run(address), error));
    this.unsavedRuns.push(this.run(address));
    void this.end('failed', error);
  }

  /** Events are a view of the run and not its result, so failing to keep them fails nothing. */
  async publish(events: LiveEvent[]): Promise<void> {
    if (events.length === 0) return;
    for (const event of events) {
      if (event.type !== 'progress') continue;
      this.fractions.set(
        event.runId,
        Math.min(1, Math.max(event.fraction, this.fractions.get(event.runId) ?? 0)),
      );
    }
    await this.journal
      .append(events)
      .catch((error: unknown) => this.logger.debug({ err: error }, 'events were lost'));
    this.emit('change');
  }

  log(
    { point, repetition }: RunAddress,
    attemptId: string,
    level: LogLevel,
    message: string,
  ): Promise<void> {
    const runId = runIdOf(point, repetition);
    this.logger[level]({ run: runId, attemptId }, message);
    const time = new Date().toISOString();
    return this.publish([
      { type: 'log', runId, attemptId, point, time, level, source: 'orchestrator', message },
    ]);
  }

  /** Stops its runs and finishes it. The first call decides how. */
  end(state: 'completed' | 'failed' | 'cancelled', error?: string): Promise<void> {
    this.ending ??= this.stopRuns().then(async () => {
      const { progress } = this.record;
      const finishedAt = new Date().toISOString();
      for (const ofPoint of this.runs) {
        for (const [index, run] of ofPoint.entries()) {
          if (!isFinished(run.state))
            ofPoint[index] = { ...run, state: 'cancelled', lostInARow: undefined };
        }
      }
      await this.store({
        ...this.state,
        state,
        error,
        finishedAt,
        progress: { ...progress, remainingSec: 0, waiting: undefined },
      });
      this.logger.info({ state: this.state.state, error: this.state.error }, 'experiment finished');
    });
    return this.ending;
  }

  /** Tries again to store an experiment that finished while the disk was failing. */
  async storeIfFinished(): Promise<void> {
    if (isFinished(this.state.state)) await this.store(this.state);
  }

  /** Stops its runs and leaves it queued, for the next orchestrator on this data folder. */
  async suspend(): Promise<void> {
    if (this.ending) return this.ending.then(() => this.storeIfFinished());
    await this.stopRuns();
    this.showWaiting(undefined);
    await this.requeue('was stopped');
  }

  /** Puts back the runs that were under way when their orchestrator went. */
  async requeue(how: 'died' | 'was stopped'): Promise<void> {
    const cause = `the orchestrator ${how}`;
    for (const address of runOrder(this.plan)) {
      const run = this.run(address);
      if (run.state !== 'running') continue;
      if (how === 'died' && isLastAttempt(run)) {
        const error = `${cause}, and the run is given up after ${run.attempts} attempts`;
        await this.folder.removeArtifacts(run.id);
        await this.saveRun(address, asFailed(run, error));
      } else await this.requeueRun(address, cause, how === 'died');
    }
    if (this.state.state !== 'running') return;
    this.state = { ...this.record, state: 'queued' };
    await this.saveRecord();
  }

  private async look(): Promise<void> {
    const runs = this.runs.flat();
    if (!runs.every((run) => isFinished(run.state))) return;
    const failed = runs.filter((run) => run.state !== 'completed');
    if (failed.length === 0) {
      const adding = this.addRounds();
      this.addingRounds = adding;
      return (await adding) ? undefined : this.end('completed');
    }
    const howMany =
      runs.length > 1 ? `${failed.length} of ${runs.length} runs failed; ${failed[0]?.id}: ` : '';
    return this.end('failed', `${howMany}${failed[0]?.error}`);
  }

  /** Whether `repetitions: auto` wants more runs. It adds them to the stored plan. */
  private async addRounds(): Promise<boolean> {
    const { spec } = this.plan;
    if (!isAutomatic(spec) || this.points.length === 0) return false;
    const done = this.runs[0]?.length ?? 0;
    const { points } = await analyse(this.plan, this.runs, this.analysisCache);
    const settling = settlingOf(spec, points, done);
    // If it is being stopped, whoever takes it up next will look again.
    if (this.signal.aborted) return true;
    this.state = { ...this.state, progress: { ...this.state.progress, settling } };
    if (settling.rounds === done) return false;
    const grown = this.plan.points.map(({ params }, point) => ({
      params,
      seeds: seedsOf(this.points[point]?.seed ?? spec.seed, settling.rounds),
    }));
    const plan = { ...this.plan, points: grown };
    await this.folder.writePlan(plan);
    this.plan = plan;
    for (const [point, blank] of blankRuns(plan).entries())
      this.runs[point]?.push(...blank.slice(done));
    this.waiting = undefined;
    await this.saveRecord();
    this.emit('extended');
    this.emit('change');
    return true;
  }

  private showRun({ point, repetition }: RunAddress, run: Run): void {
    this.runs[point]?.splice(repetition, 1, run);
    this.fractions.delete(run.id);
    this.waiting = undefined;
    this.logger.debug({ run: run.id, state: run.state, error: run.error }, 'run changed state');
    this.emit('change');
  }

  private isWaiting(address: RunAddress): boolean {
    const { id, state } = this.run(address);
    return state === 'queued' && !this.underWay.has(id) && !this.signal.aborted;
  }

  private async stopRuns(): Promise<void> {
    this.stopping.abort();
    this.waiting = undefined;
    await Promise.race([this.attemptsOver(), sleep(STOP_WAIT_MS, undefined, { ref: false })]);
  }

  /** Until the end, experiment.json only sums up the runs' files, so a failure loses nothing. */
  private async saveRecord(): Promise<void> {
    await this.folder
      .writeRecord(this.record)
      .catch((error: unknown) => this.logger.warn({ err: error }, 'could not store progress'));
  }

  private async store(finished: ExperimentRecord): Promise<void> {
    try {
      for (const run of this.unsavedRuns) await this.folder.writeRun(run);
      const analysis = await analyse(this.plan, this.runs, this.analysisCache);
      await this.folder.writeAnalysis(analysis);
      const { verdict, asExpected } = assembleResult(finished, this.plan, this.runs, analysis);
      const judged = { ...finished, verdict, asExpected };
      await this.folder.writeRecord(judged);
      this.state = judged;
      this.emit('stored');
    } catch (error) {
      if (this.state !== finished)
        this.logger.error({ error: messageOf(error) }, 'could not store the outcome yet');
      this.state = finished;
    }
    this.emit('change');
  }
}
