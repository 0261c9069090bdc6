import { readFile, stat } from 'node:fs/promises';
import { unrecordedModels } from '../analysis/models-used.ts';
import { summarized } from '../analysis/summary/summarize.ts';
import type { ListQuery } from '../orchestrator/store/result-store.ts';
import type { ExperimentPage } from '../protocol/api.ts';
import { FORMAT_VERSION, type Result, resultSchema } from '../protocol/result/result.ts';
import { decodeText } from '../util/decode-text.ts';
import { BadInput, causeOf } from './errors.ts';
import type { ResultSource } from './result-source.ts';

export interface SourceOptions {
  server?: string;
  token?: string;
  data: string;
}

const LATEST = 'latest';
const MAX_CANDIDATES = 50;

async function openFolder(dataDir: string): Promise<ResultSource> {
  const { ResultStore } = await import('../orchestrator/store/result-store.ts');
  const store = new ResultStore(dataDir);
  return {
    place: `in ${dataDir}`,
    list: (query: ListQuery): Promise<ExperimentPage> => store.list(query),
    async read(id: string): Promise<Result> {
      const result = await store.read(id);
      if (!result) throw new BadInput(`no experiment in ${dataDir} has the id "${id}"`);
      return result;
    },
    async delete(id: string): Promise<void> {
      const { OwnerLocks } = await import('../orchestrator/store/owner-locks.ts');
      const locks = new OwnerLocks(dataDir);
      await store.delete(id, locks).finally(() => locks.releaseAll());
    },
    readArtifact: (id: string, runId: string, name: string): Promise<Uint8Array> =>
      readFile(store.artifactPath(id, runId, name)),
  };
}

export async function openExperiments({
  server,
  token,
  data,
}: SourceOptions): Promise<ResultSource> {
  if (server === undefined) return openFolder(data);
  const { ApiClient } = await import('./api-client.ts');
  return new ApiClient(server, token);
}

/** The id that a user means by "latest", by an id or by a part of one; else undefined. */
export async function findId(
  experiments: ResultSource,
  typed: string,
): Promise<string | undefined> {
  if (typed === LATEST) return (await experiments.list({ limit: 1, offset: 0 })).experiments[0]?.id;
  // Every id contains the empty text, which an unset variable in a script gives.
  if (typed === '') return undefined;
  const page = await experiments.list({ limit: MAX_CANDIDATES, offset: 0, search: typed });
  const ids = page.experiments.map(({ id }) => id).filter((id) => id.includes(typed));
  if (ids.includes(typed)) return typed;
  if (ids.length > 1)
    throw new BadInput(`"${typed}" is part of several ids: ${ids.slice(0, 5).join(', ')}`);
  return ids[0];
}

export async function requireId(experiments: ResultSource, typed: string): Promise<string> {
  const id = await findId(experiments, typed);
  if (id !== undefined) return id;
  if (typed === LATEST)
    throw new BadInput(
      `there is no experiment ${experiments.place} yet; --data or --server looks elsewhere`,
    );
  throw new BadInput(
    `no experiment ${experiments.place} has the id "${typed}"; "vflood list" shows them`,
  );
}

export async function isFile(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() === false;
}

export function requireKnownFormat(file: string, formatVersion: unknown): void {
  if (typeof formatVersion !== 'number' || formatVersion <= FORMAT_VERSION) return;
  throw new BadInput(
    `${file} has result format ${formatVersion}; reading it needs a newer vflood-testbed`,
  );
}

async function readResultFile(file: string): Promise<Result> {
  const advice = 'a result comes from "vflood run --json" or "vflood export"';
  let document: { formatVersion?: unknown } | null;
  try {
    document = JSON.parse(decodeText(await readFile(file)));
  } catch (error) {
    throw new BadInput(`cannot read ${file}: ${causeOf(error)}; ${advice}`);
  }
  requireKnownFormat(file, document?.formatVersion);
  const { data, error } = resultSchema.safeParse(document);
  if (data)
    return summarized({ ...data, models: data.models ?? unrecordedModels(data.spec, data.points) });
  const fault = `${error.issues[0]?.path.join('.')}: ${error.issues[0]?.message}`;
  throw new BadInput(`${file} is not a result (${fault}); ${advice}`);
}

export async function findResult(experiments: ResultSource, typed: string): Promise<Result> {
  return (await isFile(typed))
    ? readResultFile(typed)
    : experiments.read(await requireId(experiments, typed));
}
