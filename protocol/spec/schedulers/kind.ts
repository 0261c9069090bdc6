import type { z } from 'zod';
import type { Attachments } from '../files/attachments.ts';
import type { Recording } from '../files/stall-file.ts';
import type { Guest, Neighbours } from '../guest.ts';
import type { Demands } from '../kinds.ts';
import { toFraction } from '../units.ts';

/** The paper's load generator works in periods of 30 ms (§5.1). */
export const LOAD_PERIOD_MS = 30;

/** No timer is exact, so a shorter turn may end as late as one of this length. */
export const SHORTEST_JUDGED_TURN_MS = 2;

/** What a scheduler may give meaning to. A spec that sets one which it lacks gets a warning. */
export type HostFeature =
  | 'dom0'
  | 'slice'
  | 'neighbours'
  /** Guests may share a core. Without this, each has one of its own. */
  | 'core'
  | 'weight'
  | 'cap'
  /** A guest's packets wait in its TX and RX rings while it is off its core. */
  | 'rings'
  /** A guest's load keeps it on its core, and events can change loads. */
  | 'ownLoad'
  /** A guest's load takes time from the other guests of its core. */
  | 'othersLoad';

/** The settings of a host that are not one scheduler's own. */
export interface SharedCore {
  slice: string;
  neighbours: Neighbours;
  guests: Record<string, Guest>;
}

/** How like a real machine a model is. Every result that uses the model says so. */
export interface Likeness {
  /** Completes "checked against …"; null if it matches no real machine. */
  checkedAgainst: string | null;
  /** What a reader of its figures should know, in a sentence or two. */
  note: string;
}

/** `Own` holds its `settings`, under its name. */
export interface SchedulerKind<Own = unknown> extends Demands<SharedCore & Own> {
  features: HostFeature[];
  /** For a host without `like`; null if it models nothing. */
  likeness(host: SharedCore & Own): Likeness | null;
  /** Its own settings: a field of every host, named as the scheduler is. Give it a default. */
  settings?: z.ZodType;
  /** A usual turn, against which lateness is judged; by default the host's `slice`. */
  turnMs?(host: SharedCore & Own): number;
  /** Whether a guest may stall even with no load, no cap and no other guest or neighbour. */
  stallsAlone?(host: SharedCore & Own): boolean;
  /** Its times come from a clock, so they do not wander against another host's. */
  keepsTime?: boolean;
  /** The stalls that dom0 is to play, from the text of its `files`. */
  recording?(host: SharedCore & Own, attachments: Attachments): Recording;
  /** About how long until a guest's next turn begins; 0 if it need not wait. For time estimates. */
  roundMs?(host: SharedCore & Own): number;
  /** The least share of its core that a guest is due, and over what time. For the verdict. */
  dueShare?(host: SharedCore & Own, guest: Guest): CpuShare;
  /** A real cgroup cap for a guest that has no `cpu` of its own. */
  cpuCap?(host: SharedCore & Own, guest: Guest): CpuShare | undefined;
}

export interface CpuShare {
  fraction: number;
  periodMs: number;
}

/** The load of each other VM on a guest's core, from 0 to 1. */
export function rivalLoads({ guests, neighbours }: SharedCore, guest: Guest): number[] {
  const others = Object.values(guests).filter(
    (other) => other !== guest && other.core === guest.core,
  );
  const seated = Array.from({ length: guest.core === 0 ? neighbours.count : 0 }, () => neighbours);
  return [...others, ...seated].map(({ load }) => toFraction(load));
}
