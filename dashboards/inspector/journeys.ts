import type { Trace } from '../../protocol/result/trace.ts';
import { TRACE_FLAGS, TRACE_PLACES } from '../../protocol/result/trace-codes.ts';

/* A trace lists sightings of packets. A journey pairs a packet's entry to dom0 with its exit. */

export type Direction = 'out' | 'in';

export interface Journey {
  /** `out` goes from the guest to the wire. */
  direction: Direction;
  /** Null if dom0 made the packet. */
  enteredMs: number | null;
  /** Null if it never left: dom0 absorbed or dropped it, or the trace ended. */
  leftMs: number | null;
  dropped: boolean;
  seq: number;
  ack: number;
  flags: number;
  payloadBytes: number;
}

type Sighting = Pick<Journey, 'seq' | 'ack' | 'flags' | 'payloadBytes'> & { atMs: number };

export function startOf(journey: Journey): number {
  return journey.enteredMs ?? journey.leftMs ?? 0;
}

export function endOf(journey: Journey): number {
  return journey.leftMs ?? journey.enteredMs ?? 0;
}

/** Pairs what leaves dom0 with what entered it, for one direction of one flow. */
class Crossing {
  readonly journeys: Journey[] = [];
  /** Oldest first, by `keyOf`. */
  private readonly waiting = new Map<string, { journeys: Journey[]; next: number }>();

  constructor(private readonly direction: Direction) {}

  /** dom0 may rewrite a data segment's ACK and flags, so only its sequence number identifies it. */
  static keyOf({ seq, ack, flags, payloadBytes }: Omit<Sighting, 'atMs'>): string {
    return payloadBytes > 0 ? `${seq}` : `${ack}/${flags & ~TRACE_FLAGS.psh}`;
  }

  private add({ atMs: _atMs, ...packet }: Sighting, enteredMs: number | null): Journey {
    const { direction } = this;
    const journey = { ...packet, direction, enteredMs, leftMs: null, dropped: false };
    this.journeys.push(journey);
    return journey;
  }

  enter(sighting: Sighting): void {
    const key = Crossing.keyOf(sighting);
    const queue = this.waiting.get(key) ?? { journeys: [], next: 0 };
    queue.journeys.push(this.add(sighting, sighting.atMs));
    this.waiting.set(key, queue);
  }

  leave(sighting: Sighting, dropped: boolean): void {
    const queue = this.waiting.get(Crossing.keyOf(sighting));
    const waiting =
      queue && queue.next < queue.journeys.length ? queue.journeys[queue.next++] : undefined;
    // The link loses a packet after dom0 has let it go.
    const lostOnLink = dropped && this.direction === 'out' ? queue?.journeys.at(-1) : undefined;
    const journey = waiting ?? lostOnLink ?? this.add(sighting, null);
    const restBytes = journey.payloadBytes - sighting.payloadBytes;
    // Part of a super-packet left; the rest goes on waiting.
    if (waiting && restBytes > 0 && journey.flags !== 0) {
      const seq = sighting.seq + sighting.payloadBytes;
      this.enter({ ...sighting, atMs: startOf(journey), seq, payloadBytes: restBytes });
    }
    Object.assign(journey, { leftMs: sighting.atMs, payloadBytes: sighting.payloadBytes, dropped });
  }
}

/** One flow's journeys in order of their start, with times counted from `originUs`. */
export function journeysOf({ packets }: Trace, flow: number, originUs: number): Journey[] {
  const crossings = { out: new Crossing('out'), in: new Crossing('in') };
  for (const [row, rowFlow] of packets.flow.entries()) {
    if (rowFlow !== flow) continue;
    const sighting = {
      atMs: ((packets.atUs[row] ?? 0) - originUs) / 1000,
      seq: packets.seq[row] ?? 0,
      ack: packets.ack[row] ?? 0,
      flags: packets.flags[row] ?? 0,
      payloadBytes: packets.payloadBytes[row] ?? 0,
    };
    const place = TRACE_PLACES[packets.place[row] ?? 0];
    const crossing = place?.endsWith('-out') ? crossings.out : crossings.in;
    if (place === 'guest-out' || place === 'wire-in') crossing.enter(sighting);
    else crossing.leave(sighting, place === 'dropped-out' || place === 'dropped-in');
  }
  return [...crossings.out.journeys, ...crossings.in.journeys].sort(
    (a, b) => startOf(a) - startOf(b),
  );
}
