import type { Host } from '../../../protocol/spec/host.ts';
import type { Random } from '../../../util/random.ts';
import type { HostPlan } from '../plan.ts';
import type { KernelLoad } from './kernel-load.ts';
import type { Load } from './load.ts';

export const DEFAULT_WEIGHT = 256;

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
  /** An event has stopped it, so it asks for no time. */
  paused: boolean;
  /** Its scheduler would not let it run if it woke, so its programs stall even while they sleep. */
  barred: boolean;
  /** CPU time that its programs took before dom0 saw them wake. A scheduler may charge for it. */
  unseenMs: number;
}

/** A VM that has no real work yet. */
export function newVm(
  traits: Pick<Vm, 'name' | 'kind' | 'load'> & Partial<Pick<Vm, 'core' | 'weight' | 'capFraction'>>,
): Vm {
  const { name, kind, load, core = 0, weight = DEFAULT_WEIGHT, capFraction = null } = traits;
  const state = { busy: false, paused: false, barred: false, unseenMs: 0 };
  return { name, kind, core, weight, capFraction, load, ...state };
}

export function hasWork(vm: Vm): boolean {
  return !vm.paused && (vm.busy || vm.load.hasWork);
}

export function isRunnable(vm: Vm): boolean {
  return !vm.barred && hasWork(vm);
}

/** Shares out one core. Ending a turn and choosing the next are apart, as dom0 acts between. */
export interface Scheduler {
  /** When `mustDispatch` has to be asked again even if no VM's work changes. */
  readonly deadlineMs: number;
  /** Whether the current turn, or the core's idleness, is over. */
  mustDispatch(nowMs: number): boolean;
  /** Starts the next turn. Null leaves the core idle. */
  dispatch(nowMs: number): Vm | null;
}

/** How one kind of scheduler runs a host. */
export interface CpuPolicy {
  /** The scheduler of one core, for the VMs that share it. `random` follows the run's seed. */
  schedule(vms: readonly Vm[], plan: HostPlan, random: Random): Scheduler;
  /** A VM's modelled work; an `OwedLoad` unless given. */
  load?(fraction: number, phaseMs: number, host: Host): Load;
  /** dom0 moves a guest's packets only between that guest's turns (paper §2). */
  servesOnlyOffCore?: boolean;
  /** All its cores keep one schedule, which starts at the workload's time zero and never slips. */
  followsWorkloadClock?: boolean;
  /** dom0, if it competes for core 0. Otherwise it has a core of its own. */
  dom0?(host: Host, phaseMs: number): Dom0Work | undefined;
}

export interface Dom0Work {
  vm: Vm;
  load: KernelLoad;
  msPerSegment: number;
}
