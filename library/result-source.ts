import type { ListQuery } from '../orchestrator/store/result-store.ts';
import type { ExperimentPage } from '../protocol/api.ts';
import type { Result } from '../protocol/result/result.ts';

export const DEFAULT_DATA_DIR = 'vflood-data';

/** Stored experiments, in a data folder or behind a server. */
export interface ResultSource {
  /** For messages: "in vflood-data", "at http://…". */
  place: string;
  list(query: ListQuery): Promise<ExperimentPage>;
  read(id: string): Promise<Result>;
  delete(id: string): Promise<void>;
  readArtifact(id: string, runId: string, name: string): Promise<Uint8Array>;
}
