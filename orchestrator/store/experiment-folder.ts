import { copyFile, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { analyse, verdictOf } from '../../analysis/analyse.ts';
import { judgeExpectations } from '../../analysis/expectations.ts';
import { unrecordedModels } from '../../analysis/models-used.ts';
import { summarized } from '../../analysis/summary/summarize.ts';
import { FORMAT_VERSION, isFinished, type Result, type Run } from '../../protocol/result/result.ts';
import {
  type Analysis,
  analysisFileSchema,
  blankRuns,
  type ExperimentRecord,
  type Plan,
  planSchema,
  recordSchema,
  runFileSchema,
} from '../../protocol/result/stored-files.ts';
import { messageOf } from '../../util/errors.ts';
import { Refusal } from '../refusal.ts';
import { namesIn, readVersioned, TEMPORARY_SUFFIX, writeVersioned } from './files.ts';

export function assembleResult(
  record: ExperimentRecord,
  plan: Plan,
  runs: Run[][],
  analysis: Analysis,
): Result {
  const { id, state, error, version, createdAt, startedAt, finishedAt, progress } = record;
  const points = analysis.points.map((point, index) => ({
    params: plan.points[index]?.params ?? {},
    ...point,
    runs: runs[index] ?? [],
  }));
  return summarized({
    formatVersion: FORMAT_VERSION,
    ...{ id, state, error, version, createdAt, startedAt, finishedAt, progress },
    method: analysis.method,
    verdict: isFinished(state) ? verdictOf(analysis) : undefined,
    ...(isFinished(state) && judgeExpectations(plan.spec, points)),
    models: plan.models ?? unrecordedModels(plan.spec, plan.points),
    spec: plan.spec,
    points,
  });
}

/** Reads and writes the files of one experiment. */
export class ExperimentFolder {
  private recordWritten: Promise<unknown> = Promise.resolve();

  constructor(private readonly path: string) {}

  get journalPath(): string {
    return join(this.path, 'events.jsonl');
  }

  /** Changes whenever the record does. Undefined if there is none. */
  async recordStamp(): Promise<string | undefined> {
    const status = await stat(join(this.path, 'experiment.json')).catch(() => undefined);
    return status && `${status.ino} ${status.ctimeMs}`;
  }

  artifactPath(runId: string, name = ''): string {
    return join(this.path, 'artifacts', runId, name);
  }

  /** The record comes last: until it is there, the folder is no experiment. */
  async create(record: ExperimentRecord, plan: Plan): Promise<void> {
    try {
      await this.writePlan(plan);
      await this.writeRecord(record);
    } catch (error) {
      await rm(this.path, { recursive: true, force: true });
      throw error;
    }
  }

  removeArtifacts(runId: string): Promise<void> {
    return rm(this.artifactPath(runId), { recursive: true, force: true });
  }

  /** Keeps what a failed or damaged run left, under other names, before it is done again. */
  async setAside(runId: string): Promise<void> {
    const suffix = `.failed-${Date.now()}`;
    const [file, artifacts] = [join(this.path, 'runs', `${runId}.json`), this.artifactPath(runId)];
    // The run's file is copied, so that a crash here does not lose its count of attempts.
    await copyFile(file, file + suffix);
    if (await stat(artifacts).catch(() => undefined)) await rename(artifacts, artifacts + suffix);
  }

  /** Those that a killed orchestrator was writing. Only its owner may call this. */
  async removeHalfWrittenFiles(): Promise<void> {
    for (const folder of [this.path, join(this.path, 'runs')]) {
      for (const name of await namesIn(folder))
        if (name.endsWith(TEMPORARY_SUFFIX)) await rm(join(folder, name), { force: true });
    }
  }

  /** One after another, so that an older record never lands on a newer one. */
  writeRecord(record: ExperimentRecord): Promise<void> {
    const written = this.recordWritten.then(() =>
      writeVersioned(join(this.path, 'experiment.json'), record),
    );
    this.recordWritten = written.catch(() => {});
    return written;
  }

  writePlan(plan: Plan): Promise<void> {
    return writeVersioned(join(this.path, 'plan.json'), plan);
  }

  writeRun(run: Run): Promise<void> {
    return writeVersioned(join(this.path, 'runs', `${run.id}.json`), { run });
  }

  writeAnalysis(analysis: Analysis): Promise<void> {
    return writeVersioned(join(this.path, 'analysis.json'), analysis);
  }

  async readRecord(): Promise<ExperimentRecord | undefined> {
    const record = await readVersioned(join(this.path, 'experiment.json'), recordSchema);
    if (record?.state !== 'completed' || record.verdict) return record;
    // Release 0.1.0 kept verdicts only with the points.
    const analysis = await this.readAnalysis();
    return { ...record, verdict: analysis && verdictOf(analysis) };
  }

  async readPlan(): Promise<Plan> {
    const path = join(this.path, 'plan.json');
    const plan = await readVersioned(path, planSchema);
    if (!plan) throw new Refusal('unreadable', `${path} is missing`);
    return plan;
  }

  /** By point and repetition. A damaged file shows as a failed run and harms no other. */
  async readRuns(plan: Plan): Promise<Run[][]> {
    const stored = new Set(await namesIn(join(this.path, 'runs')));
    const runs = blankRuns(plan);
    for (const run of runs.flat().filter(({ id }) => stored.has(`${id}.json`))) {
      try {
        Object.assign(
          run,
          (await readVersioned(join(this.path, 'runs', `${run.id}.json`), runFileSchema))?.run,
        );
      } catch (error) {
        Object.assign(run, { state: 'failed', error: messageOf(error) });
      }
    }
    return runs;
  }

  async readResult(record: ExperimentRecord): Promise<Result> {
    const plan = await this.readPlan();
    const runs = await this.readRuns(plan);
    if (!isFinished(record.state))
      return assembleResult(record, plan, runs, await analyse(plan, runs));
    // Runs that never began have no file.
    for (const run of runs.flat().filter(({ state }) => !isFinished(state))) {
      if (record.state === 'completed')
        Object.assign(run, { state: 'failed', error: 'its file is missing' });
      else run.state = 'cancelled';
    }
    const analysis = (await this.readAnalysis()) ?? (await analyse(plan, runs));
    return assembleResult(record, plan, runs, analysis);
  }

  /** The analysis follows from the runs, so losing it loses nothing. */
  private readAnalysis(): Promise<Analysis | undefined> {
    return readVersioned(join(this.path, 'analysis.json'), analysisFileSchema).catch(
      () => undefined,
    );
  }
}
