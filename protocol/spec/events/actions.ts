import type { TimedEvent } from './table.ts';

export function targetOf(event: TimedEvent): [noun: 'host' | 'guest' | 'step', name: string] {
  if ('step' in event) return ['step', event.step];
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
