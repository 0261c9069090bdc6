import { readdirSync, readFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import {
  becomeRealTime,
  leaveRealTime,
  limitRealTime,
  removeTimerSlack,
  sleepUs,
} from './system-calls.ts';

const NICE = -15;
/** The three lowest real-time priorities. */
const [FOR_PACKETS, FOR_BOUNDARIES, FOR_SAMPLING] = [1, 2, 3];
/** The kernel kills a real-time dom0 that computes for this long without a wait, agent or none. */
const LONGEST_SPIN_SEC = 10;
const SHORTEST_SURE_WAIT_US = 20;
/** V8's name for the thread that takes a CPU profile's samples. */
const SAMPLER = 'v8:ProfEvntProc';

/** Left behind dom0, the sampler would get its core only when there is nothing to see. */
function putSamplerFirst(): void {
  if (!process.execArgv.includes('--cpu-prof')) return;
  for (const threadId of readdirSync('/proc/self/task')) {
    if (readFileSync(`/proc/self/task/${threadId}/comm`, 'utf8').trim() === SAMPLER)
      becomeRealTime(FOR_SAMPLING, Number(threadId));
  }
}

/**
 * dom0 is the hypervisor's clock, so it goes before the guests' programs. Hundreds of their
 * threads may wake as a turn begins, and only a real-time thread is sure to get ahead of them.
 * Containers are often refused that class.
 */
export class Priority {
  private readonly isRealTime: boolean;
  private isUrgent = false;

  constructor() {
    removeTimerSlack();
    limitRealTime(LONGEST_SPIN_SEC);
    this.isRealTime = becomeRealTime(FOR_PACKETS);
    if (this.isRealTime) putSamplerFirst();
    try {
      if (!this.isRealTime) setPriority(NICE);
    } catch {
      // Without CAP_SYS_NICE it runs all the same, and any lateness shows in the run's verdict.
    }
  }

  /** Real-time threads of one priority never interrupt each other, however long they work. */
  setUrgent(isUrgent: boolean): void {
    if (isUrgent === this.isUrgent || !this.isRealTime) return;
    this.isUrgent = isUrgent;
    becomeRealTime(isUrgent ? FOR_BOUNDARIES : FOR_PACKETS);
  }

  /** Under a flood of packets it may never have to wait, which the kernel would take for a spin. */
  showNotSpinning(): void {
    if (this.isRealTime) sleepUs(SHORTEST_SURE_WAIT_US);
  }

  /** What follows the loop may take long, and has no deadline. */
  end(): void {
    if (this.isRealTime) leaveRealTime();
  }
}
