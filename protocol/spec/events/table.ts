import { z } from 'zod';
import { unionOf } from '../kinds.ts';
import { linkChangeSchema } from '../link.ts';
import { offloadSchema } from '../offload.ts';
import { percentage } from '../units.ts';
import { type EventKind, eventOn } from './kind.ts';

/** Their behaviour: `agents/dom0/event-actions.ts` and `agents/host/event-actions.ts`. */
const EVENTS = [
  eventOn('host', 'set-link', { link: linkChangeSchema }, { change: ({ link }) => ({ link }) }),
  eventOn(
    'host',
    'set-neighbours',
    { count: z.int().min(0).max(64), load: percentage() },
    { reliesOn: ['ownLoad', 'neighbours'], change: ({ count }) => ({ neighbourCount: count }) },
  ),
  eventOn('host', 'disconnect', {}),
  eventOn('host', 'reconnect', {}),
  eventOn('guest', 'set-load', { load: percentage() }, { reliesOn: ['ownLoad'] }),
  eventOn(
    'guest',
    'set-offload',
    { offload: offloadSchema },
    { reliesOn: ['dom0'], change: ({ offload }) => ({ offload }) },
  ),
  // Paper §6: established flows finish without offload, and new ones get it.
  eventOn('guest', 'migrate', {}, { reliesOn: ['dom0'] }),
  eventOn('guest', 'kill-guest-module', {}, { reliesOn: ['vflood'], causesFault: true }),
  eventOn('guest', 'cut-channel', {}, { reliesOn: ['vflood'], causesFault: true }),
];

export const timedEventSchema = unionOf('do', EVENTS);
export type TimedEvent = z.output<typeof timedEventSchema>;

export function eventKindOf(event: TimedEvent): EventKind<TimedEvent> {
  return EVENTS.find(({ schema }) => schema.shape.do.value === event.do) as EventKind;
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
