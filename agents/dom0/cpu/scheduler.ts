import type { Load } from './load.ts';

/** Whoever may hold a core. */
export interface Vm {
  readonly name: string;
  readonly kind: 'guest' | 'neighbour' | 'dom0';
  readonly core: number;
  readonly weight: number;
  /** The most of a core that it may have; null without a cap. */
  readonly capFraction: number | null;
  readonly load: Load;
  /** It has real work: packets wait for it, or its programs run. */
  busy: boolean;
}

export function hasWork(vm: Vm): boolean {
  return vm.busy || vm.load.hasWork;
}

/** The policy of one core. Ending a turn and choosing the next are two steps, since dom0 acts in between. */
export interface Scheduler {
  /** When `mustDispatch` has to be asked again even if no VM's work changes. */
  readonly deadlineMs: number;
  /** Whether the current turn, or the core's idleness, is over. */
  mustDispatch(nowMs: number): boolean;
  /** Starts the next turn. Null leaves the core idle. */
  dispatch(nowMs: number): Vm | null;
}
