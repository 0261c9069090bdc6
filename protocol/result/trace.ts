import { z } from 'zod';

/*
 * What one host's dom0 saw during a run: the file HOST.trace.json. Each table is stored as columns
 * of equal length, and its rows are in time order. Times are whole microseconds since the workload
 * began, the same on all hosts of the run.
 */

export const TRACE_FORMAT_VERSION = 1;

/** Where a packet was seen. `packets.place` is an index into this list. */
export const TRACE_PLACES = [
  /** The guest put it into its TX ring. */
  'guest-out',
  /** dom0 gave it to the link. Without a `guest-out` before it, dom0 made it: an early ACK. */
  'wire-out',
  /** It reached dom0 from the wire, or from another guest of the host. */
  'wire-in',
  /** The guest took it from its RX ring. Without a `wire-in` before it, dom0 made or held it. */
  'guest-in',
  /** Lost on its way out, on this host's link. */
  'dropped-out',
  /** Lost on its way in: the RX ring or the inbound queue was full. */
  'dropped-in',
] as const;
export type TracePlace = (typeof TRACE_PLACES)[number];

/** vFlood's state for a flow (paper, Figure 3). `windows.state` is an index into this list. */
export const TRACE_STATES = ['off', 'active', 'no-buffer', 'packet-loss'] as const;
export type TraceState = (typeof TRACE_STATES)[number];

/** Bits of `packets.flags`, as in the TCP header. */
export const TRACE_FLAGS = { fin: 1, syn: 2, rst: 4, psh: 8, ack: 16 } as const;

const column = z.array(z.number());

export const traceSchema = z.object({
  formatVersion: z.literal(TRACE_FORMAT_VERSION),
  host: z.string(),
  /** When recording stopped, be it at the run's end or because the trace was full. */
  endUs: z.number(),
  /** The trace filled up at `endUs`; the run went on. */
  truncated: z.boolean(),
  /** Whoever may hold a core. A guest that never waits for its core has no rows in `turns`. */
  vms: z.array(
    z.object({ name: z.string(), kind: z.enum(['guest', 'neighbour', 'dom0']), core: z.int() }),
  ),
  /** `vm` is an index into `vms`. Where a core has no row, it was idle. */
  turns: z.object({ vm: column, startUs: column, endUs: column }),
  /** One for each TCP connection of each guest, or each peer and port pair of other protocols. */
  flows: z.array(
    z.object({
      protocol: z.enum(['tcp', 'udp', 'icmp', 'other']),
      guest: z.string(),
      guestPort: z.int(),
      /** A guest's name, or else an address. */
      peer: z.string(),
      peerPort: z.int(),
    }),
  ),
  packets: z.object({
    atUs: column,
    /** Index into `flows`. */
    flow: column,
    place: column,
    /** Counted from the sender's SYN, without wrapping. Only TCP has this and the next three. */
    seq: column,
    /** Relative to the other side's SYN; 0 without the ACK flag. */
    ack: column,
    flags: column,
    /** The advertised window, scaled. */
    windowBytes: column,
    /** TCP's payload, or else all after the IP header. A super-packet is one row. */
    payloadBytes: column,
  }),
  /** A row whenever one of a flow's values changed, at most every 100 µs unless its state did. */
  windows: z.object({
    atUs: column,
    flow: column,
    state: column,
    /** The window that vFlood grants the guest (equation 3), or else what it has in flight. */
    guestSegments: column,
    /** The congestion window that dom0 keeps for the flow; 0 without vFlood. */
    dom0Segments: column,
    /** Waiting in the guest's buffer in dom0. */
    bufferedSegments: column,
  }),
});
export type Trace = z.output<typeof traceSchema>;
