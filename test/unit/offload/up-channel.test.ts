import { expect, it } from 'vitest';
import { readLossEvents } from '../../../agents/dom0/offload/vflood/up-channel.ts';

const flow = { guestPort: 1, peerAddress: -2, peerPort: 3, firstSeq: -(2 ** 31) };
const event = { ...flow, kind: 'timeout', recoverSeq: 2 ** 31 - 1 };

it('reads the events of a message', () => {
  expect(readLossEvents(JSON.stringify({ events: [event] }))).toEqual([event]);
});

it.each([
  null,
  {},
  { events: 'none' },
  { events: [event, null] },
  ...[2 ** 31, 0.5, '1', null, undefined].map((firstSeq) => ({ events: [{ ...event, firstSeq }] })),
  { events: [{ ...event, kind: 'other' }] },
])('refuses the message %j', (message) => {
  expect(readLossEvents(JSON.stringify(message))).toBeNull();
});
