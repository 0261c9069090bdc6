import { LOAD_PERIOD_MS } from '../../../protocol/spec/schedulers/kind.ts';
import type { Random } from '../../../util/random.ts';
import { Lateness } from '../evidence/lateness.ts';
import type { Observer } from '../machine.ts';
import type { HostPlan } from '../plan.ts';
import { buildCores, isContended } from './build-cores.ts';
import type { Core, TurnListener } from './core.ts';
import { POLICIES } from './policies.ts';
import type { ScheduledGuest } from './scheduled-guest.ts';
import type { Vm } from './scheduler.ts';
import { SharingDom0 } from './sharing-dom0.ts';

/** How often a sleeping guest is checked for programs that woke without sending anything. */
const WATCH_INTERVAL_MS = 2;
/** With more sleeping guests than this, checks grow rarer, so that their cost stays level. */
const SLEEPERS_PER_INTERVAL = 8;

export interface ScheduleHost {
  readonly observer: Observer | null;
  /** Hands over what one guest of the host has sent to another. */
  deliverLocally(nowMs: number): void;
}

/** A host's cores. Tells each guest's port when the guest runs, and when dom0 moves its packets. */
export class HostSchedule implements TurnListener {
  readonly vms: readonly Vm[];
  readonly sliceLateness: Lateness = new Lateness();
  private readonly guestOfVm: Map<Vm, ScheduledGuest>;
  private readonly cores: readonly Core[];
  /** The guests whose turn in the trace is only the time between two pauses. */
  private readonly betweenPauses = new Set<Vm>();
  private running: readonly Core[] = [];
  private paused: readonly ScheduledGuest[] = [];
  private readonly servesOnlyOffCore: boolean;
  /** Null when dom0 has a core of its own. */
  private readonly dom0: SharingDom0 | null;
  private nextWatchMs = 0;

  constructor(
    private readonly plan: HostPlan,
    vms: Vm[],
    private readonly guests: readonly ScheduledGuest[],
    random: Random,
    private readonly host: ScheduleHost,
  ) {
    const settings = plan.host;
    this.guestOfVm = new Map(guests.map((guest): [Vm, ScheduledGuest] => [guest.vm, guest]));
    const policy = POLICIES[settings.scheduler];
    this.servesOnlyOffCore = policy?.servesOnlyOffCore ?? false;
    const work = policy?.dom0?.(settings, random() * LOAD_PERIOD_MS);
    this.dom0 = work === undefined ? null : new SharingDom0(work, guests);
    this.vms = this.dom0 === null ? vms : [...vms, this.dom0.vm];
    this.cores = buildCores(plan, this.vms, random);
  }

  /** When a core may next change hands. */
  get boundaryMs(): number {
    let boundaryMs = Number.POSITIVE_INFINITY;
    for (const core of this.running) boundaryMs = Math.min(boundaryMs, core.deadlineMs);
    return boundaryMs;
  }

  get deadlineMs(): number {
    let deadlineMs = Number.POSITIVE_INFINITY;
    for (const guest of this.paused) deadlineMs = Math.min(deadlineMs, guest.resumeMs);
    if (this.running.length === 0) return deadlineMs;
    deadlineMs = Math.min(deadlineMs, this.boundaryMs);
    for (const guest of this.guests) {
      deadlineMs = Math.min(deadlineMs, guest.isAsleep ? this.nextWatchMs : guest.deadlineMs);
      if (guest.isAsleep && guest.port.waitsForGuest) return Number.NEGATIVE_INFINITY;
      // A timer of the offload pipeline wakes dom0, as a packet does.
      if (this.dom0?.vm.busy === false)
        deadlineMs = Math.min(deadlineMs, guest.port.offload.nextDeadlineMs);
    }
    return deadlineMs;
  }

  /** Starts the contended cores and stops the others. Call it whenever a load has changed. */
  run(nowMs: number): void {
    for (const core of this.cores)
      this.setRunning(core, this.plan.stallsAlone || isContended(core), nowMs);
    for (const guest of this.guests) this.tracePauses(guest, nowMs);
  }

  /** Lets every guest run freely. */
  stop(nowMs: number): void {
    for (const guest of this.paused) this.setPaused(guest, false, nowMs);
    for (const core of this.cores) this.setRunning(core, false, nowMs);
  }

  /** Stops a guest's programs and packets. Of two pauses that overlap, the later end counts. */
  pause(guest: ScheduledGuest, forMs: number, nowMs: number): void {
    guest.resumeMs = Math.max(nowMs + forMs, guest.vm.paused ? guest.resumeMs : 0);
    if (!guest.vm.paused) this.setPaused(guest, true, nowMs);
  }

  advance(nowMs: number): void {
    for (const guest of this.paused)
      if (nowMs >= guest.resumeMs) this.setPaused(guest, false, nowMs);
    if (this.running.length === 0) return;
    if (nowMs >= this.nextWatchMs) this.watchSleepers(nowMs);
    for (const guest of this.guests) guest.updateWork(nowMs);
    this.dom0?.updateWork(nowMs);
    for (const core of this.running) core.advance(nowMs);
    if (this.dom0?.vm.busy) this.dom0.allowBursts(nowMs);
    for (const guest of this.guests)
      if (!this.dom0?.interruptsBriefly(guest, nowMs)) guest.applyStall(nowMs);
  }

  turnBegan(vm: Vm, nowMs: number): void {
    this.host.observer?.turnBegan(vm, nowMs);
    if (vm === this.dom0?.vm) {
      this.setDom0OnCore(true, nowMs);
      this.dom0.updateWork(nowMs);
    }
    if (this.servesOnlyOffCore && vm.load.hasWork) {
      // Sleeping guests are stalled too, so each needs a turn afterwards to run its due timers.
      for (const guest of this.guests) if (guest.vm.core === vm.core) guest.vm.busy = true;
    }
    const guest = this.guestOfVm.get(vm);
    if (guest === undefined) return;
    guest.turnBegan(nowMs);
    this.setGates(guest, true, nowMs);
    this.dom0?.updateWork(nowMs);
  }

  turnEnded(vm: Vm, nowMs: number): void {
    this.host.observer?.turnEnded(vm, nowMs);
    if (vm === this.dom0?.vm) this.setDom0OnCore(false, nowMs);
    const guest = this.guestOfVm.get(vm);
    if (guest === undefined) return;
    guest.turnEnded(nowMs);
    this.setGates(guest, false, nowMs);
  }

  boundaryPassed(latenessMs: number): void {
    this.sliceLateness.add(latenessMs);
  }

  /** A guest that takes turns is left to its scheduler, which finds it without work. */
  private setPaused(guest: ScheduledGuest, paused: boolean, nowMs: number): void {
    guest.vm.paused = paused;
    this.paused = this.guests.filter(({ vm }): boolean => vm.paused);
    // Its timers may have come due meanwhile.
    if (guest.takesTurns) guest.vm.busy = true;
    else this.setGates(guest, !paused, nowMs);
    guest.applyStall(nowMs);
    this.tracePauses(guest, nowMs);
  }

  /** A guest without turns shows its pauses in a trace as the gaps between long ones. */
  private tracePauses({ vm, takesTurns }: ScheduledGuest, nowMs: number): void {
    const isBetween = !takesTurns && !vm.paused && this.plan.pausedGuests.includes(vm.name);
    if (isBetween === this.betweenPauses.has(vm)) return;
    this.betweenPauses[isBetween ? 'add' : 'delete'](vm);
    this.host.observer?.[isBetween ? 'turnBegan' : 'turnEnded'](vm, nowMs);
  }

  private setRunning(core: Core, running: boolean, nowMs: number): void {
    if (running === core.isRunning) return;
    if (!running) core.stop(nowMs);
    for (const vm of core.vms) {
      if (vm === this.dom0?.vm) this.setDom0OnCore(!running, nowMs);
      const guest = this.guestOfVm.get(vm);
      if (guest === undefined) continue;
      guest.takesTurns = running;
      vm.busy = running;
      this.tracePauses(guest, nowMs);
      this.setGates(guest, !running && !vm.paused, nowMs);
      if (!running) guest.applyStall(nowMs);
    }
    if (running) core.start(this, nowMs);
    this.running = this.cores.filter(({ isRunning }): boolean => isRunning);
  }

  private setGates(guest: ScheduledGuest, onCore: boolean, nowMs: number): void {
    const isBetweenTurns = !(onCore && guest.takesTurns);
    const served = this.servesOnlyOffCore ? isBetweenTurns : (this.dom0?.isServing ?? true);
    guest.port.setGates(onCore, served, nowMs);
    this.host.deliverLocally(nowMs);
  }

  private setDom0OnCore(onCore: boolean, nowMs: number): void {
    this.dom0?.setOnCore(onCore, nowMs);
    for (const guest of this.guests) this.setGates(guest, guest.port.onCore, nowMs);
    for (const { vm, port } of this.guests) vm.busy ||= !port.onCore && port.waitsForGuest;
  }

  private watchSleepers(nowMs: number): void {
    let sleepers = 0;
    for (const guest of this.guests) {
      if (guest.isAsleep) sleepers++;
      guest.watch();
    }
    this.nextWatchMs = nowMs + WATCH_INTERVAL_MS * Math.max(1, sleepers / SLEEPERS_PER_INTERVAL);
  }
}
