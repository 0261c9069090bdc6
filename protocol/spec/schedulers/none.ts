import type { SchedulerKind } from './kind.ts';

/** A machine that is not virtualized. */
export const NONE = { features: [], likeness: (): null => null } satisfies SchedulerKind;
