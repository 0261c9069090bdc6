import { z } from 'zod';
import { LIMITS } from '../../limits.ts';
import { duration, percentage } from '../fields.ts';
import { unionOf } from '../kinds.ts';
import { linkChangeSchema } from '../link.ts';
import { offloadSchema } from '../offload.ts';
import { checkPeers, pathShape, peersShape } from '../paths.ts';
import { toMs } from '../units.ts';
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
  eventOn('host', 'set-path', pathShape, { rules: checkPeers }),
  eventOn('host', 'partition', peersShape, { rules: checkPeers }),
  eventOn('host', 'heal', peersShape, { rules: checkPeers }),
  eventOn(
    'guest',
    'pause',
    { for: duration('1ms', LIMITS.runDuration).describe('How long its programs and packets stop') },
    { change: (event) => ({ pause: event.for }) },
  ),
  eventOn('step', 'kill', {}),
  eventOn('step', 'restart', {}, { change: () => ({ restarts: true }) }),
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
  eventOn(
    'guest',
    'cut-channel',
    {},
    { reliesOn: ['vflood'], causesFault: true, change: ({ at }) => ({ channelCutAtMs: toMs(at) }) },
  ),
];

export const timedEventSchema = unionOf('do', EVENTS);
export type TimedEvent = z.output<typeof timedEventSchema>;

export function eventKindOf(event: TimedEvent): EventKind<TimedEvent> {
  return EVENTS.find(({ schema }) => schema.shape.do.value === event.do) as EventKind;
}
