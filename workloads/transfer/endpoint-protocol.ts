/* Between the transfer workload and its programs. Times are on the guest's monotonic clock. */

/** The program's one argument, as JSON. */
export interface EndpointConfig {
  role: 'sender' | 'receiver';
  receiver: string;
  port: number;
  seed: number;
  sizeBytes: number;
  count: number;
  durationMs: number | undefined;
  concurrency: number;
}

export interface Arrival {
  transfer: number;
  acceptedAtMs: number;
  lastByteAtMs: number;
}

export interface Departure {
  transfer: number;
  connectAtMs: number;
}

/** One per line of standard output. After `ready`, a sender waits for a line of input. */
export type EndpointMessage =
  | { type: 'ready' }
  | { type: 'done' }
  | ({ type: 'departure' } & Departure)
  | ({ type: 'arrival' } & Arrival);
