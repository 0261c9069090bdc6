import type { EventActions } from '../../protocol/spec/events/actions.ts';
import type { EmulatedGuest } from './emulated-guest.ts';
import type { Uplink } from './uplink.ts';

interface HostParts {
  /** The guest that the event names, or whose step it names. */
  guest: EmulatedGuest | undefined;
  uplink: Uplink;
}

/** What the agent does for each event: whatever lies outside dom0. A text says why it cannot. */
export const HOST_ACTIONS: EventActions<HostParts> = {
  'set-link': ({ link }, { uplink }) => uplink.changeNetem(link),
  'set-neighbours': null,
  disconnect: null,
  reconnect: null,
  'set-path': null,
  partition: null,
  heal: null,
  pause: null,
  kill: ({ step }, { guest }) => guest?.steps.get(step)?.kill(),
  restart: ({ step }, { guest }) => guest?.steps.get(step)?.restart(),
  'set-load': null,
  'set-offload': null,
  migrate: null,
  'kill-guest-module': (_event, { guest }) => guest?.module?.kill(),
  'cut-channel': null,
};
