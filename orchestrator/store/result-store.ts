import { stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { ExperimentPage } from '../../protocol/api.ts';
import {
  experimentSummarySchema,
  isFinished,
  type Result,
  type State,
} from '../../protocol/result/result.ts';
import type { ExperimentRecord } from '../../protocol/result/stored-files.ts';
import { messageOf } from '../../util/errors.ts';
import { Refusal } from '../refusal.ts';
import { ExperimentFolder } from './experiment-folder.ts';
import { namesIn } from './files.ts';

export interface ListQuery {
  limit: number;
  offset: number;
  state?: State[];
  /** Part of the id, the name or the workload's kind, in any case. */
  search?: string;
}

const FILE_NAME = /^\w[\w.-]{0,200}$/;

function matches(record: ExperimentRecord, { state, search = '' }: ListQuery): boolean {
  if (state && !state.includes(record.state)) return false;
  return [record.id, record.name, record.workload].some((text) =>
    text.toLowerCase().includes(search.toLowerCase()),
  );
}

export function pageOf(records: ExperimentRecord[], query: ListQuery): ExperimentPage {
  const found = records.filter((record) => matches(record, query));
  found.sort((a, b) => Date.parse(b.createdAt) - Date.parse(a.createdAt));
  const page = found.slice(query.offset, query.offset + query.limit);
  return {
    experiments: page.map((record) => experimentSummarySchema.parse(record)),
    total: found.length,
  };
}

/** The experiments in a data folder. It needs no Redis, and reading changes nothing. */
export class ResultStore {
  private readonly root: string;
  /** A finished experiment never changes, so its record is read once. */
  private readonly finished = new Map<string, ExperimentRecord>();

  constructor(dataDir: string) {
    this.root = resolve(dataDir, 'experiments');
  }

  folder(id: string): ExperimentFolder {
    if (!FILE_NAME.test(id)) throw new Refusal('not-found', `no experiment has the id "${id}"`);
    return new ExperimentFolder(join(this.root, id));
  }

  artifactPath(id: string, runId: string, name: string): string {
    if (!FILE_NAME.test(runId) || !FILE_NAME.test(name))
      throw new Refusal('not-found', 'there is no such artifact');
    return this.folder(id).artifactPath(runId, name);
  }

  async record(id: string): Promise<ExperimentRecord | undefined> {
    if (!FILE_NAME.test(id)) return undefined;
    const stored = await this.folder(id).readRecord();
    // The folder's name counts, so that a folder can be copied or renamed.
    return stored && { ...stored, id };
  }

  async read(id: string): Promise<Result | undefined> {
    const record = await this.record(id);
    return record && this.folder(id).readResult(record);
  }

  /** Every experiment but those in `except`. One that cannot be read shows as failed, with why. */
  async records(except: ReadonlyMap<string, unknown> = new Map()): Promise<ExperimentRecord[]> {
    const records: ExperimentRecord[] = [];
    for (const id of await namesIn(this.root)) {
      if (except.has(id)) continue;
      try {
        const record = this.finished.get(id) ?? (await this.record(id));
        if (record) records.push(record);
        if (record && isFinished(record.state)) this.finished.set(id, record);
      } catch (error) {
        const folder = await stat(join(this.root, id)).catch(() => undefined);
        if (folder?.isDirectory())
          records.push(unreadableRecord(id, folder.mtime, messageOf(error)));
      }
    }
    return records;
  }

  async list(query: ListQuery): Promise<ExperimentPage> {
    return pageOf(await this.records(), query);
  }
}

function unreadableRecord(id: string, modified: Date, error: string): ExperimentRecord {
  return {
    id,
    name: id,
    workload: 'unknown',
    state: 'failed',
    error,
    createdAt: modified.toISOString(),
    progress: { runsTotal: 0, runsFinished: 0, fraction: 0, remainingSec: null },
    version: 'unknown',
    owner: 'unknown',
  };
}
