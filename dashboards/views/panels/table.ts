import type { FunctionComponent } from 'preact';
import type { Result } from '../../../protocol/result/result.ts';
import type { StoredSpec } from '../../../protocol/result/stored-spec.ts';
import { lineFor, type WorkloadName } from '../../../protocol/spec/workloads/table.ts';
import { type PanelProps, TrafficOverTime } from '../over-time.tsx';
import { StepsOverTime } from './command.tsx';
import { OlioLive } from './olio/live.tsx';
import { OlioResponses, OlioThroughput } from './olio/over-time.tsx';
import { BesideThePaper } from './olio/paper.tsx';
import { OlioTables } from './olio/tables.tsx';
import { OlioWaits } from './olio/waits.tsx';
import { TransfersOverTime } from './transfer.tsx';

interface Panels {
  /** Stands in for the progress bar while it runs. `detail` is what its runs are doing. */
  Live?: FunctionComponent<{ result: Result; detail: string }>;
  /** The main finding, which opens the results in place of the chosen metric's tiles. */
  Lead?: FunctionComponent<PanelProps>;
  /** Charts over time, which come first only while a run is under way. */
  OverTime?: FunctionComponent<PanelProps>;
  /** Shown ahead of the figures that every workload has. */
  details?: FunctionComponent<PanelProps>[];
}

const PLAIN_PANELS: Panels = { OverTime: TrafficOverTime };

/** What the results page shows for each workload. */
const PANELS: Record<WorkloadName, Panels> = {
  transfer: { OverTime: TransfersOverTime },
  command: { OverTime: StepsOverTime },
  olio: {
    Live: OlioLive,
    Lead: OlioThroughput,
    details: [BesideThePaper, OlioWaits, OlioResponses, OlioTables],
  },
};

export function panelsOf({ workload }: StoredSpec): Panels {
  return lineFor(PANELS, workload) ?? PLAIN_PANELS;
}
