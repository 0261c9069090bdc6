import type { NetworkNamespace } from './network-namespace.ts';
import { runTool } from './tool.ts';

/** The share of its busy time for which a receiver's window must have held a flow back. */
const LEAST_PERCENT_HELD = 25;
/** A flow that fills its path builds a queue there, and a larger buffer would only lengthen it. */
const MOST_RTT_GROWTH = 1.25;
const RTT_NOISE_MS = 0.2;
/** The kernel's own records take up to half of a receive buffer, and more with small packets. */
const LEAST_SHARE_IN_FLIGHT = 0.25;

export interface BufferBytes {
  send: number;
  /** The receiver's. */
  receive: number;
}

/** Whether a line of `ss --info --memory` is of a flow whose pace one of these buffers sets. */
export function isBufferLimited(info: string, most: BufferBytes): boolean {
  const figure = (pattern: RegExp): number => Number(pattern.exec(info)?.[1] ?? 0);
  if (figure(/ rtt:([\d.]+)/) > figure(/ minrtt:([\d.]+)/) * MOST_RTT_GROWTH + RTT_NOISE_MS)
    return false;
  const inFlightBytes = figure(/ unacked:(\d+)/) * figure(/ mss:(\d+)/);
  // The kernel's own sndbuf_limited misses most such flows, so look for a full buffer that is all
  // in flight. A writer is woken with a third of it free.
  const isSendBufferSpent =
    figure(/,tb(\d+)/) >= most.send &&
    figure(/,w(\d+)/) >= most.send / 2 &&
    figure(/ notsent:(\d+)/) < inFlightBytes / 2;
  // A window that is shut with little in flight is a slow reader's, and no buffer would help.
  const isWindowSpent =
    figure(/ rwnd_limited:\d+ms\(([\d.]+)/) >= LEAST_PERCENT_HELD &&
    inFlightBytes >= most.receive * LEAST_SHARE_IN_FLIGHT;
  return isSendBufferSpent || isWindowSpent;
}

/** Asks the kernel about the flows that leave through the guests' `network`. */
export async function hasBufferLimitedFlow(
  namespace: NetworkNamespace,
  network: string,
  most: BufferBytes,
): Promise<boolean> {
  const states = ['state', 'established', 'state', 'fin-wait-1'];
  const args = ['--tcp', '--info', '--memory', '--numeric', ...states, 'dst', network];
  const info = await namespace.enter(() => runTool('ss', args));
  return info.split('\n').some((line) => isBufferLimited(line, most));
}
