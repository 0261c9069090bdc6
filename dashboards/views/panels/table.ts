import type { FunctionComponent } from 'preact';
import type { WorkloadName } from '../../../protocol/spec/workloads/table.ts';
import { type PanelProps, TrafficOverTime } from '../over-time.tsx';
import { OlioOverTime } from './olio/over-time.tsx';
import { OlioTables } from './olio/tables.tsx';
import { TimeBreakdown } from './olio/time-breakdown.tsx';
import { TransfersOverTime } from './transfer.tsx';

interface Panels {
  /** The charts over time, which are drawn live while a run is under way. */
  OverTime: FunctionComponent<PanelProps>;
  /** Those charts are the main finding, so they stay on top once it has finished. */
  leadsWithTime?: boolean;
  /** Shown ahead of the figures that every workload has. */
  details?: FunctionComponent<PanelProps>[];
}

export const PLAIN_PANELS: Panels = { OverTime: TrafficOverTime };

/** What the results page shows for each workload. */
export const PANELS: Record<WorkloadName, Panels> = {
  transfer: { OverTime: TransfersOverTime },
  command: PLAIN_PANELS,
  olio: { OverTime: OlioOverTime, leadsWithTime: true, details: [TimeBreakdown, OlioTables] },
};
