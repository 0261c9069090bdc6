import type { z } from 'zod';
import { unionOf } from '../kinds.ts';
import type { EventKind } from './kind.ts';
import { DISCONNECT, RECONNECT, SET_LINK } from './link.ts';
import { SET_LOAD, SET_NEIGHBOURS } from './load.ts';
import { CUT_CHANNEL, KILL_GUEST_MODULE, MIGRATE, SET_OFFLOAD } from './offload.ts';

/** Their behaviour: `agents/dom0/event-actions.ts` and `agents/host/event-actions.ts`. */
const EVENTS = {
  'set-link': SET_LINK,
  'set-neighbours': SET_NEIGHBOURS,
  disconnect: DISCONNECT,
  reconnect: RECONNECT,
  'set-load': SET_LOAD,
  'set-offload': SET_OFFLOAD,
  migrate: MIGRATE,
  'kill-guest-module': KILL_GUEST_MODULE,
  'cut-channel': CUT_CHANNEL,
};

export const timedEventSchema = unionOf('do', EVENTS);
export type TimedEvent = z.output<typeof timedEventSchema>;

export function eventKindOf(event: TimedEvent): EventKind<TimedEvent> {
  return EVENTS[event.do];
}

export function targetOf(event: TimedEvent): [noun: 'host' | 'guest', name: string] {
  return 'guest' in event ? ['guest', event.guest] : ['host', event.host];
}

/** What one process does for each kind of event, given its `Parts`; null where it does nothing. */
export type EventActions<Parts> = {
  [Event in TimedEvent as Event['do']]: ((event: Event, parts: Parts) => unknown) | null;
};

export function act<Parts>(actions: EventActions<Parts>, event: TimedEvent, parts: Parts): unknown {
  return (actions[event.do] as ((event: TimedEvent, parts: Parts) => unknown) | null)?.(
    event,
    parts,
  );
}
