import type { EventActions } from '../../protocol/spec/events/actions.ts';
import { toFraction } from '../../protocol/spec/units.ts';
import type { ScheduledGuest } from './cpu/scheduled-guest.ts';
import type { Vm } from './cpu/scheduler.ts';
import type { DuplexLink } from './link/duplex-link.ts';

interface Dom0Parts {
  /** The guest that the event names, if it names one. */
  guest: ScheduledGuest | undefined;
  vms: readonly Vm[];
  link: DuplexLink;
  isVirtualized: boolean;
  nowMs: number;
}

/** What dom0 does for each event. */
export const DOM0_ACTIONS: EventActions<Dom0Parts> = {
  'set-link': (event, { link }) => link.change(event.link),
  'set-neighbours'({ count, load }, { vms }): void {
    const neighbours = vms.filter(({ kind }) => kind === 'neighbour');
    for (const [seat, vm] of neighbours.entries())
      vm.load.setFraction(seat < count ? toFraction(load) : 0);
  },
  disconnect: (_event, { link }) => link.plug(false),
  reconnect: (_event, { link }) => link.plug(true),
  'set-load': ({ load }, { guest }) => guest?.vm.load.setFraction(toFraction(load)),
  'set-offload': ({ offload }, { guest, isVirtualized, nowMs }) =>
    isVirtualized && guest?.port.offload.setOffload(offload, nowMs),
  migrate: (_event, { guest, nowMs }) => guest?.port.offload.migrate(nowMs),
  'kill-guest-module': null,
  'cut-channel': null,
};
