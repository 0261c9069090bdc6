import { z } from 'zod';
import { choice, duration } from '../fields.ts';
import type { SchedulerKind } from './kind.ts';

const creditSchema = z.strictObject({
  dom0: choice(['same-core', 'own-core'])
    .prefault('same-core')
    .describe('same-core: dom0 competes for core 0'),
  dom0Weight: z.int().min(1).max(65_535).default(256),
  dom0CostPerSegment: duration('0us', '1ms')
    .prefault('5us')
    .describe('Modelled time of dom0 on a core it shares'),
  rateLimit: duration('0ms', '1s')
    .prefault('0ms')
    .describe('A VM runs this long before a waking one may preempt it'),
  loadClock: choice(['cpu', 'wall'])
    .prefault('cpu')
    .describe('The clock by which a load spins for its part of 30 ms'),
});

/** Xen's credit scheduler. */
export const CREDIT = {
  features: [
    'dom0',
    'slice',
    'neighbours',
    'core',
    'rings',
    'ownLoad',
    'othersLoad',
    'weight',
    'cap',
  ],
  settings: creditSchema.prefault({}).describe('Settings of the credit scheduler'),
} satisfies SchedulerKind;
