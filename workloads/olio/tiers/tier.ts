import type { OLIO_TIERS, OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import type { WorkloadContext, WorkloadGuest } from '../../workload.ts';
import type { Supervisor } from './supervisor.ts';

export type TierName = (typeof OLIO_TIERS)[number];

export interface Stage {
  settings: OlioWorkload;
  guest: WorkloadGuest;
  context: WorkloadContext;
  supervisor: Supervisor;
}

/** Loads a tier's data and starts its programs. May give a function to run during the workload. */
export type Tier = (stage: Stage) => Promise<(() => Promise<void>) | undefined>;

export function readyKey(tier: TierName): string {
  return `ready/${tier}`;
}

/** The driver posts its UploadClaims under this key when the run is over. */
export const FINISHED_KEY = 'finished';

/** Apache's workers, each with its connections to the database and the cache. Some are spare. */
export function concurrencyFor({ users, maxClients }: OlioWorkload): number {
  return Math.min(users + 4, maxClients ?? Number.POSITIVE_INFINITY);
}
