import type { SchedulerKind } from './kind.ts';

/** A machine that is not virtualized. */
export const NONE = { features: [] } satisfies SchedulerKind;
