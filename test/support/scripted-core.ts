import { OwedLoad } from '../../agents/dom0/cpu/load.ts';
import { newVm, type Scheduler, type Vm } from '../../agents/dom0/cpu/scheduler.ts';

export function vm(name: string, more: Partial<Vm> = {}): Vm {
  return newVm({ name, kind: 'guest', load: new OwedLoad(0, 0, 0), ...more });
}

/** A core whose VMs wake and block as a script says. */
export function scriptedCore(scheduler: Scheduler, vms: Vm[]) {
  const dispatches: string[] = [];
  const settle = (nowMs: number) => {
    while (scheduler.mustDispatch(nowMs))
      dispatches.push(`${nowMs} ${scheduler.dispatch(nowMs)?.name ?? 'idle'}`);
  };
  const runUntil = (untilMs: number) => {
    while (scheduler.deadlineMs <= untilMs) settle(scheduler.deadlineMs);
  };
  const set = (busy: boolean) => (name: string, nowMs: number) => {
    runUntil(nowMs);
    vms.find((each) => each.name === name)!.busy = busy;
    settle(nowMs);
  };
  return { dispatches, runUntil, wake: set(true), block: set(false) };
}
