import { setPriority } from 'node:os';
import { ControlPipe } from './io/control-pipe.ts';
import { PacketLoop } from './io/packet-loop.ts';
import { becomeRealTime, removeTimerSlack } from './io/system-calls.ts';

/* The dom0 process of one emulated host. control.ts says how the agent speaks to it. */

const NICE = -15;

/**
 * dom0 is the hypervisor's clock, so it goes before the guests' programs. Hundreds of their
 * threads may wake as a turn begins, and only a real-time thread is sure to get ahead of them.
 * Containers are often refused that class.
 */
function claimPriority(): void {
  removeTimerSlack();
  if (becomeRealTime()) return;
  try {
    setPriority(NICE);
  } catch {
    // Without CAP_SYS_NICE it runs all the same, and any lateness shows in the run's verdict.
  }
}

const control = new ControlPipe();
const configLine = control.waitForLine();
if (configLine !== undefined) {
  const loop = new PacketLoop(JSON.parse(configLine), control);
  claimPriority();
  loop.run();
}
