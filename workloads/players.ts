import type { Workload, WorkloadName } from '../protocol/spec/workloads/table.ts';
import { playCommand } from './command/command.ts';
import { playOlio } from './olio/olio.ts';
import { requireOlioPrograms } from './olio/programs.ts';
import { playTransfer } from './transfer/transfer.ts';
import type { WorkloadContext, WorkloadGuest } from './workload.ts';

interface Player<Settings> {
  /** Plays one guest's part. It is called for every guest of a run, even those with none. */
  play(settings: Settings, guest: WorkloadGuest, context: WorkloadContext): Promise<void>;
  /** Programs that not every machine has. `probe` throws an error that names those missing. */
  programs?: { name: string; probe(): unknown };
}

const TABLE: { [Settings in Workload as Settings['kind']]: Player<Settings> } = {
  transfer: { play: playTransfer },
  command: { play: playCommand },
  olio: { play: playOlio, programs: { name: 'Olio', probe: requireOlioPrograms } },
};

export const PLAYERS: Record<WorkloadName, Player<Workload>> = TABLE;
