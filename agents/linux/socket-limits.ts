import type { NetworkNamespace } from './network-namespace.ts';
import { runTool } from './tool.ts';

/** The share of its busy time for which a buffer must have held a flow back. */
const LEAST_PERCENT_HELD = 25;
/** A flow that fills its path builds a queue there, and a larger buffer would only lengthen it. */
const MOST_RTT_GROWTH = 1.25;
const RTT_NOISE_MS = 0.2;
/** The kernel's own records take up to half of a receive buffer, and more with small packets. */
const LEAST_SHARE_IN_FLIGHT = 0.25;

/**
 * Whether a line of `ss --info` is of a flow whose pace its own buffer or its receiver's sets. A
 * window that is shut with little in flight is a slow reader's, and no buffer would help.
 */
export function isBufferLimited(info: string, receiveBufferBytes: number): boolean {
  const figure = (pattern: RegExp): number => Number(pattern.exec(info)?.[1] ?? 0);
  if (figure(/ rtt:([\d.]+)/) > figure(/ minrtt:([\d.]+)/) * MOST_RTT_GROWTH + RTT_NOISE_MS)
    return false;
  const inFlightBytes = figure(/ unacked:(\d+)/) * figure(/ mss:(\d+)/);
  const fillsWindow = inFlightBytes >= receiveBufferBytes * LEAST_SHARE_IN_FLIGHT;
  const percentHeld =
    figure(/ sndbuf_limited:\d+ms\(([\d.]+)/) +
    (fillsWindow ? figure(/ rwnd_limited:\d+ms\(([\d.]+)/) : 0);
  return percentHeld >= LEAST_PERCENT_HELD;
}

/** Asks the kernel about the flows that leave through the guests' `network`. */
export async function hasBufferLimitedFlow(
  namespace: NetworkNamespace,
  network: string,
  receiveBufferBytes: number,
): Promise<boolean> {
  const states = ['state', 'established', 'state', 'fin-wait-1'];
  const args = ['--tcp', '--info', '--numeric', ...states, 'dst', network];
  const info = await namespace.enter(() => runTool('ss', args));
  return info.split('\n').some((line) => isBufferLimited(line, receiveBufferBytes));
}
