import type { SchedulerName } from '../../../protocol/spec/schedulers/table.ts';
import { CREDIT_POLICY } from './credit.ts';
import type { CpuPolicy } from './scheduler.ts';
import { TURNS_POLICY } from './turns.ts';

/** Null where dom0 takes no guest off its core. */
export const POLICIES: Record<SchedulerName, CpuPolicy | null> = {
  turns: TURNS_POLICY,
  credit: CREDIT_POLICY,
  quota: null,
  none: null,
};
