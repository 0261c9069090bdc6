import type { OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import type { Measurements } from '../../workload.ts';
import type { UploadClaims } from '../uploads.ts';

export interface DriverConfig {
  settings: OlioWorkload;
  seed: number;
}

/**
 * One to a line of the driver's output. It waits for a line of input before it starts its users,
 * and after `started` for another, which starts the ramp-up.
 */
export type DriverMessage =
  | { type: 'started' }
  | { type: 'second'; phase: string; fraction: number; sample: Record<string, number> }
  | { type: 'finished'; findings: Measurements; claims: UploadClaims };
