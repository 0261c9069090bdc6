import { CREDIT } from './credit.ts';
import { NONE } from './none.ts';
import { QUOTA } from './quota.ts';
import { TURNS } from './turns.ts';

/** Their behaviour: `agents/dom0/cpu/policies.ts`. */
export const SCHEDULERS = {
  turns: TURNS,
  credit: CREDIT,
  quota: QUOTA,
  none: NONE,
};
export type SchedulerName = keyof typeof SCHEDULERS;
