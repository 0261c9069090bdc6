import type { Trace } from '../../protocol/result/trace.ts';
import {
  TRACE_FLAGS,
  TRACE_PLACES,
  TRACE_STATES,
  type TraceState,
} from '../../protocol/result/trace-codes.ts';
import { median } from '../../util/statistics.ts';
import type { Span } from '../model/zoom.ts';
import { type ChannelStory, channelStoryOf, NO_CHANNEL } from './channel-story.ts';
import { type Direction, endOf, type Journey, journeysOf } from './journeys.ts';

export interface FlowSummary {
  /** Index into the trace's flows. */
  flow: number;
  startUs: number;
  /** When its last payload left dom0. */
  dataEndUs: number;
  bytes: Record<Direction, number>;
}

export interface Turn extends Span {
  name: string;
  isOwn: boolean;
}

export interface WindowRow {
  atMs: number;
  guestSegments: number;
  dom0Segments: number;
  bufferedSegments: number;
}

/** All that the inspector draws of one flow. Times count from its first packet. */
export interface FlowStory {
  guest: string;
  peer: string;
  /** The way that most of its payload goes. */
  direction: Direction;
  bytes: number;
  originSec: number;
  dataEndMs: number;
  endMs: number;
  journeys: Journey[];
  turns: Turn[];
  windows: WindowRow[];
  states: (Span & { state: TraceState })[];
  channel: ChannelStory;
}

export function bytesOf({ bytes }: FlowSummary): number {
  return Math.max(bytes.out, bytes.in);
}

/** The flows that have packets, in the order in which they began. */
export function flowsOf({ packets }: Trace): FlowSummary[] {
  const flows = new Map<number, FlowSummary>();
  for (const [row, flow] of packets.flow.entries()) {
    const atUs = packets.atUs[row] ?? 0;
    const summary = flows.get(flow) ?? {
      flow,
      startUs: atUs,
      dataEndUs: atUs,
      bytes: { out: 0, in: 0 },
    };
    flows.set(flow, summary);
    const place = TRACE_PLACES[packets.place[row] ?? 0];
    const payloadBytes = packets.payloadBytes[row] ?? 0;
    if (payloadBytes === 0 || (place !== 'wire-out' && place !== 'guest-in')) continue;
    const direction = place === 'wire-out' ? 'out' : 'in';
    const isTcp = packets.flags[row] !== 0;
    // TCP's sequence numbers leave retransmissions out of the count.
    const reached = (isTcp ? (packets.seq[row] ?? 1) - 1 : summary.bytes[direction]) + payloadBytes;
    summary.bytes[direction] = Math.max(summary.bytes[direction], reached);
    if (summary.bytes[direction] === bytesOf(summary)) summary.dataEndUs = atUs;
  }
  return [...flows.values()];
}

/** The flow of median duration among the larger half: neither a lucky nor an idle one. */
export function typicalFlow(flows: FlowSummary[]): FlowSummary | undefined {
  const medianBytes = flows.map(bytesOf).sort((a, b) => a - b)[flows.length >> 1] ?? 0;
  const large = flows.filter((flow) => bytesOf(flow) >= medianBytes);
  large.sort((a, b) => a.dataEndUs - a.startUs - (b.dataEndUs - b.startUs));
  return large[(large.length - 1) >> 1];
}

function turnsOf({ vms, turns }: Trace, guest: string, originUs: number): Turn[] {
  const own = vms.find(({ name, kind }) => name === guest && kind === 'guest');
  return turns.vm.flatMap((index, row) => {
    const vm = vms[index];
    if (!vm || vm.core !== own?.core) return [];
    const [fromMs = 0, toMs = 0] = [turns.startUs, turns.endUs].map(
      (column) => ((column[row] ?? 0) - originUs) / 1000,
    );
    return { fromMs, toMs, name: vm.name, isOwn: vm === own };
  });
}

function windowsOf(
  { windows }: Trace,
  flow: number,
  originUs: number,
  endMs: number,
): Pick<FlowStory, 'windows' | 'states'> {
  const rows: WindowRow[] = [];
  const states: FlowStory['states'] = [];
  for (const [row, rowFlow] of windows.flow.entries()) {
    if (rowFlow !== flow) continue;
    const atMs = Math.min(endMs, ((windows.atUs[row] ?? 0) - originUs) / 1000);
    rows.push({
      atMs,
      guestSegments: windows.guestSegments[row] ?? 0,
      dom0Segments: windows.dom0Segments[row] ?? 0,
      bufferedSegments: windows.bufferedSegments[row] ?? 0,
    });
    const state = TRACE_STATES[windows.state[row] ?? 0] ?? 'off';
    const last = states.at(-1);
    if (last?.state === state) continue;
    if (last) last.toMs = atMs;
    states.push({ state, fromMs: atMs, toMs: endMs });
  }
  const last = rows.at(-1);
  return { windows: last ? [...rows, { ...last, atMs: endMs }] : [], states };
}

export function storyOf(trace: Trace, summary: FlowSummary): FlowStory {
  const { flow, startUs, dataEndUs, bytes } = summary;
  const { guest = '', peer = '' } = trace.flows[flow] ?? {};
  const journeys = journeysOf(trace, flow, startUs);
  const endMs = journeys.reduce((latest, journey) => Math.max(latest, endOf(journey)), 0);
  const { windows, states } = windowsOf(trace, flow, startUs, endMs);
  const hasVflood = states.some(({ state }) => state !== 'off');
  return {
    guest,
    peer,
    direction: bytes.out >= bytes.in ? 'out' : 'in',
    bytes: bytesOf(summary),
    originSec: startUs / 1e6,
    dataEndMs: (dataEndUs - startUs) / 1000,
    endMs,
    journeys,
    turns: turnsOf(trace, guest, startUs),
    windows,
    states,
    channel: hasVflood ? channelStoryOf(trace, flow, startUs, endMs) : NO_CHANNEL,
  };
}

/** The guest's turns on the core that began before the flow's payload was through. */
export function turnsNeeded({ turns, dataEndMs }: FlowStory): number {
  return turns.filter(({ isOwn, fromMs, toMs }) => isOwn && toMs >= 0 && fromMs < dataEndMs).length;
}

/** The median time for which packets from the wire waited for the guest. */
export function inboundWaitMs({ journeys }: FlowStory): number | undefined {
  const waits = journeys.flatMap(({ direction, enteredMs, leftMs, flags }) =>
    direction === 'in' && enteredMs !== null && leftMs !== null && !(flags & TRACE_FLAGS.fin)
      ? leftMs - enteredMs
      : [],
  );
  return waits.length === 0 ? undefined : median(waits);
}
