import type { Workload } from '../protocol/spec/workloads/command.ts';
import { playCommand } from './command/command.ts';
import { playOlio } from './olio/olio.ts';
import { playTransfer } from './transfer/transfer.ts';
import type { WorkloadContext, WorkloadGuest } from './workload.ts';

/** Plays one guest's part. It is called for every guest of a run, also for those that have nothing to do. */
export async function playWorkload(
  workload: Workload,
  guest: WorkloadGuest,
  context: WorkloadContext,
): Promise<void> {
  switch (workload.kind) {
    case 'transfer':
      return playTransfer(workload, guest, context);
    case 'command':
      return playCommand(workload, guest, context);
    case 'olio':
      return playOlio(workload, guest, context);
  }
}
