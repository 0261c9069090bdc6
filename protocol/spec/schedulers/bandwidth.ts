import { z } from 'zod';
import { duration } from '../fields.ts';
import { issueAt, type SpecIssue } from '../spec-error.ts';
import { toMs } from '../units.ts';
import { type Likeness, type SchedulerKind, SHORTEST_JUDGED_TURN_MS } from './kind.ts';

const bandwidthSchema = z.strictObject({
  period: duration('1ms', '1s').prefault('100ms'),
  quota: duration('1ms', '1s').prefault('25ms').describe("Each guest's time in a period"),
  burst: duration('0ms', '1s').prefault('0ms').describe('Unused quota that may be saved up'),
  tick: duration('1ms', '10ms').prefault('4ms').describe("The host kernel's tick: 4ms at 250 Hz"),
  phase: duration('0ms', '10ms')
    .optional()
    .describe("From a period's start to the next tick; by default drawn from the seed"),
});
export type BandwidthSettings = z.output<typeof bandwidthSchema>;

/** Linux's period and quota (sched-bwc.rst), applied to each whole VM. */
export const BANDWIDTH = {
  features: ['dom0', 'rings', 'ownLoad'],
  likeness: (): Likeness => ({
    checkedAgainst: "Linux 6.18's own scheduler",
    note: "Linux's period and quota, applied to a whole VM.",
  }),
  settings: bandwidthSchema.prefault({}).describe('Settings of the bandwidth scheduler'),
  *rules({ bandwidth: { quota, burst, tick, phase = '0ms' } }): Generator<SpecIssue> {
    if (toMs(burst) > toMs(quota))
      yield issueAt('bandwidth.burst', `is ${burst}, and Linux allows at most the quota, ${quota}`);
    if (toMs(phase) >= toMs(tick))
      yield issueAt('bandwidth.phase', `is ${phase}, but a tick comes every ${tick}`);
  },
  turnMs: ({ bandwidth }): number =>
    Math.max(SHORTEST_JUDGED_TURN_MS, toMs(bandwidth.quota), toMs(bandwidth.tick)),
  stallsAlone: (): boolean => true,
  keepsTime: true,
} satisfies SchedulerKind<{ bandwidth: BandwidthSettings }>;
