import type { z } from 'zod';
import type { Column } from '../kinds.ts';
import type { Likeness } from '../schedulers/kind.ts';
import type { SCHEDULERS, SchedulerName } from '../schedulers/table.ts';

type OwnSchemas = Column<typeof SCHEDULERS, 'settings'>;

/** Fields of a host, as a spec writes them. Its neighbours are the user's to choose. */
export type ModelSettings = { scheduler: SchedulerName; rxRing?: number } & {
  [Name in keyof OwnSchemas]?: z.input<OwnSchemas[Name]>;
};

/** A real kind of host, which a spec names with `like`. */
export interface Model extends Likeness {
  standsFor: string;
  settings: ModelSettings;
  /** Where its settings, and any measurements of the real host, come from. */
  source: string;
  /** How far it is from `checkedAgainst`; null if that is. */
  distance: string | null;
}
