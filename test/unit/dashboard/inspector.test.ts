import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  burstsOf,
  distinctJourneys,
  MOST_JOURNEYS,
  outline,
} from '../../../dashboards/inspector/detail.ts';
import {
  flowsOf,
  inboundWaitMs,
  storyOf,
  turnsNeeded,
  typicalFlow,
} from '../../../dashboards/inspector/flow-story.ts';
import { journeysOf } from '../../../dashboards/inspector/journeys.ts';
import { type Row, traceOf } from './traces.ts';

const timesOf = (rows: Row[]) =>
  journeysOf(traceOf(rows), 0, 0).map(({ enteredMs, leftMs, payloadBytes }) => [
    enteredMs,
    leftMs,
    payloadBytes,
  ]);

describe('journeys through dom0', () => {
  it('pairs a retransmission with its own sighting', () => {
    expect(
      timesOf([
        [0, 'guest-out', { bytes: 1000 }],
        [30, 'wire-out', { bytes: 1000 }],
        [300, 'guest-out', { bytes: 1000 }],
        [330, 'wire-out', { bytes: 1000 }],
      ]),
    ).toEqual([
      [0, 30, 1000],
      [300, 330, 1000],
    ]);
  });

  it('follows each piece of a super-packet that dom0 sends in parts', () => {
    expect(
      timesOf([
        [0, 'guest-out', { bytes: 5000 }],
        [30, 'wire-out', { bytes: 2000 }],
        [31, 'wire-out', { seq: 2001, bytes: 3000, ack: 9 }],
      ]),
    ).toEqual([
      [0, 30, 2000],
      [0, 31, 3000],
    ]);
  });

  it('tells an early ACK that dom0 made from the ACK of the guest that it absorbed', () => {
    expect(
      timesOf([
        [1, 'wire-out', { ack: 1001 }],
        [60, 'guest-out', { ack: 1001 }],
      ]),
    ).toEqual([
      [null, 1, 0],
      [60, null, 0],
    ]);
  });

  it('marks a packet as dropped, whether or not it had reached the link', () => {
    const rows: Row[] = [
      [0, 'guest-out', { bytes: 10 }],
      [5, 'wire-out', { bytes: 10 }],
      [5, 'dropped-out', { bytes: 10 }],
      [6, 'wire-in', { ack: 11 }],
      [6, 'dropped-in', { ack: 11 }],
    ];
    expect(journeysOf(traceOf(rows), 0, 0)).toMatchObject([
      { direction: 'out', enteredMs: 0, leftMs: 5, dropped: true },
      { direction: 'in', enteredMs: 6, leftMs: 6, dropped: true },
    ]);
  });
});

describe("a flow's story", () => {
  it('counts bytes once, and only the turns of its own guest up to the last data', () => {
    const trace = traceOf(
      [
        [10, 'guest-out', { bytes: 1000 }],
        [30, 'wire-out', { bytes: 1000 }],
        [31, 'wire-in', { ack: 1 }],
        [90, 'guest-in', { ack: 1 }],
        [91, 'guest-out', { bytes: 1000 }],
        [120, 'wire-out', { bytes: 1000 }],
      ],
      {
        vms: [
          { name: 'sender', kind: 'guest', core: 0 },
          { name: 'neighbour', kind: 'neighbour', core: 0 },
          { name: 'elsewhere', kind: 'guest', core: 1 },
        ],
        turns: {
          vm: [0, 2, 1, 0, 0],
          startUs: [0, 0, 30e3, 90e3, 180e3],
          endUs: [30e3, 30e3, 90e3, 120e3, 210e3],
        },
        windows: {
          atUs: [10e3, 20e3, 91e3],
          flow: [0, 0, 0],
          state: [1, 1, 3],
          guestSegments: [9, 9, 1],
          dom0Segments: [3, 4, 2],
          bufferedSegments: [0, 1, 0],
        },
      },
    );
    const story = storyOf(trace, flowsOf(trace)[0]!);
    expect(story).toMatchObject({ direction: 'out', bytes: 1000, dataEndMs: 110 });
    expect(story.turns.map(({ name }) => name)).not.toContain('elsewhere');
    expect([turnsNeeded(story), inboundWaitMs(story)]).toEqual([2, 59]);
    expect(story.states).toEqual([
      { state: 'active', fromMs: 0, toMs: 81 },
      { state: 'packet-loss', fromMs: 81, toMs: 110 },
    ]);
  });

  it('starts on the flow of median duration, not on the luckiest or on an empty one', () => {
    const rows = [5, 900, 100].flatMap((tookMs, flow): Row[] => [
      [0, 'guest-out', { flow, bytes: 1000 }],
      [tookMs, 'wire-out', { flow, bytes: 1000 }],
    ]);
    expect(typicalFlow(flowsOf(traceOf([...rows, [0, 'guest-out', { flow: 3 }]])))?.flow).toBe(2);
  });
});

describe('level of detail', () => {
  const packet = {
    direction: 'out',
    dropped: false,
    seq: 1,
    ack: 1,
    flags: 16,
    payloadBytes: 1448,
  } as const;
  const journeys = Array.from({ length: 50_000 }, (_, at) => ({
    ...packet,
    enteredMs: at,
    leftMs: at + (at % 60),
    dropped: at === 777,
  }));

  it('bounds what is drawn of a long flow, and never hides its only drop', () => {
    const drawn = distinctJourneys(journeys, { fromMs: 0, toMs: 50_000 }, 1000);
    expect(drawn.length).toBeLessThanOrEqual(MOST_JOURNEYS);
    expect(drawn.length).toBeGreaterThan(MOST_JOURNEYS / 3);
    expect(drawn).toContain(journeys[777]);
  });

  it('draws every packet once they are few, those that cross the edge too', () => {
    const inView = journeys.filter(({ enteredMs, leftMs }) => leftMs >= 1000 && enteredMs <= 1100);
    expect(distinctJourneys(journeys, { fromMs: 1000, toMs: 1100 }, 1000)).toEqual(inView);
  });

  it("keeps a window's extremes", () => {
    fc.assert(
      fc.property(
        fc.array(fc.nat(5000), { minLength: 1, maxLength: 3000, size: 'max' }),
        (values) => {
          const rows = values.map((guestSegments, atMs) => ({
            atMs,
            guestSegments,
            dom0Segments: 0,
            bufferedSegments: 0,
          }));
          const drawn = outline(rows, 'guestSegments', { fromMs: 0, toMs: values.length }).map(
            (row) => row.guestSegments,
          );
          expect(drawn.length).toBeLessThanOrEqual(903);
          expect([Math.min(...drawn), Math.max(...drawn), drawn.at(-1)]).toEqual([
            Math.min(...values),
            Math.max(...values),
            values.at(-1),
          ]);
        },
      ),
      { seed: 1, numRuns: 30 },
    );
  });

  it('carries a window across a view in which it does not change', () => {
    const rows = [0, 100].map((atMs) => ({
      atMs,
      guestSegments: atMs + 3,
      dom0Segments: 0,
      bufferedSegments: 0,
    }));
    expect(outline(rows, 'guestSegments', { fromMs: 40, toMs: 50 })).toMatchObject([
      { atMs: 40, guestSegments: 3 },
      { atMs: 50, guestSegments: 3 },
    ]);
  });

  it('counts the packets of each burst', () => {
    expect(burstsOf([90, 0, 1, 91, 2], 5).map(({ count }) => count)).toEqual([3, 2]);
  });
});
