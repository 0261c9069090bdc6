import { randomUUID } from 'node:crypto';
import { rename, rm, stat } from 'node:fs/promises';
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
import { noSuchExperiment, Refusal } from '../refusal.ts';
import { ExperimentFolder } from './experiment-folder.ts';
import { namesIn, writeRefusal } from './files.ts';
import type { OwnerLocks } from './owner-locks.ts';

export interface ListQuery {
  limit: number;
  offset: number;
  state?: State[];
  /** Part of the id, the name or the workload's kind, in any case. */
  search?: string;
}

const FILE_NAME = /^\w[\w.-]{0,200}$/;
/** No id begins so. */
const DELETED_PREFIX = '.deleted-';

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
  /** A finished experiment changes only if it is resumed, so its record is rarely read again. */
  private readonly finished = new Map<string, { stamp?: string; record: ExperimentRecord }>();

  constructor(dataDir: string) {
    this.root = resolve(dataDir, 'experiments');
  }

  folder(id: string): ExperimentFolder {
    if (!FILE_NAME.test(id)) throw noSuchExperiment(id);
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
      if (except.has(id) || !FILE_NAME.test(id)) continue;
      try {
        const [known, stamp] = [this.finished.get(id), await this.folder(id).recordStamp()];
        const record = stamp && known?.stamp === stamp ? known.record : await this.record(id);
        if (record) records.push(record);
        if (record && isFinished(record.state)) this.finished.set(id, { stamp, record });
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

  /** Does `work` while no orchestrator runs the experiment, and none can resume or delete it. */
  async whileIdle<T>(id: string, locks: OwnerLocks, work: () => Promise<T>): Promise<T> {
    if (!(await this.folder(id).recordStamp())) throw noSuchExperiment(id);
    const busy = new Refusal('conflict', `${id} is being resumed or deleted just now`);
    return locks.holding(`experiment-${id}`, busy, async () => {
      // One that cannot be read can still be deleted.
      const record = await this.record(id).catch(() => null);
      if (record === undefined) throw noSuchExperiment(id);
      if (record === null || isFinished(record.state)) return work();
      const owned = new Refusal(
        'conflict',
        `${id} is ${record.state} on a testbed that is up; cancel it there first`,
      );
      return locks.holding(record.owner, owned, work);
    });
  }

  /** The folder is renamed first, so that no crash leaves half an experiment to be seen. */
  async delete(id: string, locks: OwnerLocks): Promise<void> {
    await this.whileIdle(id, locks, () =>
      rename(join(this.root, id), join(this.root, DELETED_PREFIX + randomUUID())).catch(
        (error: unknown): never => {
          throw writeRefusal(this.root, error);
        },
      ),
    );
    this.finished.delete(id);
    for (const name of await namesIn(this.root))
      if (name.startsWith(DELETED_PREFIX))
        await rm(join(this.root, name), { recursive: true, force: true });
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
