import { setPriority } from 'node:os';
import { becomeRealTime, removeTimerSlack } from './system-calls.ts';

const NICE = -15;
/** The two lowest real-time priorities. */
const [FOR_PACKETS, FOR_BOUNDARIES] = [1, 2];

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
    this.isRealTime = becomeRealTime(FOR_PACKETS);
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
}
