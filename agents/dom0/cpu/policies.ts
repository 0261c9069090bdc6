import type { SCHEDULERS, SchedulerName } from '../../../protocol/spec/schedulers/table.ts';
import { BANDWIDTH_POLICY } from './bandwidth.ts';
import { CREDIT_POLICY } from './credit.ts';
import { CREDIT2_POLICY } from './credit2.ts';
import { EEVDF_POLICY } from './eevdf.ts';
import { REPLAY_POLICY } from './replay.ts';
import type { CpuPolicy } from './scheduler.ts';
import { TURNS_POLICY } from './turns.ts';

type FeaturesOf<Name extends SchedulerName> = (typeof SCHEDULERS)[Name]['features'][number];

/** Null for a scheduler without rings, under which dom0 takes no guest off its core. */
export const POLICIES: {
  [Name in SchedulerName]: 'rings' extends FeaturesOf<Name> ? CpuPolicy : null;
} = {
  turns: TURNS_POLICY,
  credit: CREDIT_POLICY,
  credit2: CREDIT2_POLICY,
  eevdf: EEVDF_POLICY,
  bandwidth: BANDWIDTH_POLICY,
  replay: REPLAY_POLICY,
  quota: null,
  none: null,
};
