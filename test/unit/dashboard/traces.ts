import type { Trace } from '../../../protocol/result/trace.ts';
import {
  TRACE_FLAGS,
  TRACE_PLACES,
  type TracePlace,
} from '../../../protocol/result/trace-codes.ts';

export type Row = [
  atMs: number,
  place: TracePlace,
  fields: { seq?: number; ack?: number; bytes?: number; flow?: number; flags?: number },
];

export function traceOf(rows: Row[], more: Partial<Trace> = {}): Trace {
  return {
    formatVersion: 1,
    host: 'server',
    endUs: 1e6,
    truncated: false,
    vms: [],
    turns: { vm: [], startUs: [], endUs: [] },
    flows: [{ protocol: 'tcp', guest: 'sender', guestPort: 1, peer: 'receiver', peerPort: 2 }],
    packets: {
      atUs: rows.map(([atMs]) => atMs * 1000),
      place: rows.map(([, place]) => TRACE_PLACES.indexOf(place)),
      flow: rows.map(([, , { flow = 0 }]) => flow),
      seq: rows.map(([, , { seq = 1 }]) => seq),
      ack: rows.map(([, , { ack = 1 }]) => ack),
      flags: rows.map(([, , { flags = TRACE_FLAGS.ack }]) => flags),
      windowBytes: rows.map(() => 65_535),
      payloadBytes: rows.map(([, , { bytes = 0 }]) => bytes),
    },
    windows: {
      atUs: [],
      flow: [],
      state: [],
      guestSegments: [],
      dom0Segments: [],
      bufferedSegments: [],
    },
    ...more,
  };
}
