import type { EventActions } from '../../protocol/spec/events/actions.ts';
import { toFraction, toMs } from '../../protocol/spec/units.ts';
import type { HostSchedule } from './cpu/host-schedule.ts';
import type { ScheduledGuest } from './cpu/scheduled-guest.ts';
import type { Vm } from './cpu/scheduler.ts';
import type { DuplexLink } from './link/duplex-link.ts';
import type { InboundPaths } from './link/inbound-paths.ts';
import type { NetworkMap } from './network-map.ts';

interface Dom0Parts {
  /** The guest or the host that the event names, if it is this dom0's. */
  guest: ScheduledGuest | undefined;
  host: { vms: readonly Vm[]; uplink: DuplexLink } | undefined;
  schedule: HostSchedule;
  network: NetworkMap;
  paths: InboundPaths;
  isVirtualized: boolean;
  nowMs: number;
}

/** What dom0 does for each event. */
export const DOM0_ACTIONS: EventActions<Dom0Parts> = {
  'set-link': ({ link }, { host, nowMs }) => host?.uplink.change(link, nowMs),
  'set-neighbours'({ count, load }, { host }): void {
    const neighbours = host?.vms.filter(({ kind }) => kind === 'neighbour') ?? [];
    for (const [seat, vm] of neighbours.entries())
      vm.load.setFraction(seat < count ? toFraction(load) : 0);
  },
  disconnect: (_event, { host, nowMs }) => host?.uplink.plug(false, nowMs),
  reconnect: (_event, { host, nowMs }) => host?.uplink.plug(true, nowMs),
  'set-path': (event, { network, paths }) => paths.change(network.sendersIn(event), event),
  partition: (event, { network, paths }) => paths.setCut(network.sendersIn(event), true),
  heal: (event, { network, paths }) => paths.setCut(network.sendersIn(event), false),
  pause: (event, { guest, schedule, nowMs }) =>
    guest && schedule.pause(guest, toMs(event.for), nowMs),
  kill: null,
  restart: null,
  'set-load': ({ load }, { guest }) => guest?.vm.load.setFraction(toFraction(load)),
  'set-offload': ({ offload }, { guest, isVirtualized, nowMs }) =>
    isVirtualized && guest?.port.offload.setOffload(offload, nowMs),
  migrate: (_event, { guest, nowMs }) => guest?.port.offload.migrate(nowMs),
  'kill-guest-module': null,
  'cut-channel': (_event, { guest }) => guest?.port.offload.cutChannel(),
};
