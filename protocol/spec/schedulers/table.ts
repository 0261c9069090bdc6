import { BANDWIDTH } from './bandwidth.ts';
import { CREDIT } from './credit.ts';
import { CREDIT2 } from './credit2.ts';
import { EEVDF } from './eevdf.ts';
import { NONE } from './none.ts';
import { QUOTA } from './quota.ts';
import { REPLAY } from './replay.ts';
import { TURNS } from './turns.ts';

/** Their behaviour: `agents/dom0/cpu/policies.ts`. */
export const SCHEDULERS = {
  turns: TURNS,
  credit: CREDIT,
  credit2: CREDIT2,
  eevdf: EEVDF,
  bandwidth: BANDWIDTH,
  replay: REPLAY,
  quota: QUOTA,
  none: NONE,
};
export type SchedulerName = keyof typeof SCHEDULERS;
