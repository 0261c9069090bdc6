import type { FlowId } from '../../guest/channel.ts';
import type { Packet } from '../packet/packet.ts';
import type { AgendaItem } from './agenda.ts';
import type { GuestContext } from './context.ts';
import type { FlowEnd } from './flow-end.ts';

/** A flow as vFlood and vSnoop see it: what they share, and how they send. Neither sees the other. */
export interface Connection extends AgendaItem {
  readonly id: FlowId;
  readonly context: GuestContext;
  readonly guest: FlowEnd;
  readonly peer: FlowEnd;
  readonly mss: number;
  readonly hasSack: boolean;
  /** The last ACK and right edge that went to the peer. */
  readonly announcedAck: number;
  readonly announcedEdge: number;
  toWire(packet: Packet, nowMs: number): void;
  toGuest(packet: Packet, nowMs: number): void;
  /** An empty ACK follows at the end of this batch, unless another packet goes that way first. */
  owePeerAck(): void;
  /** As owePeerAck. It repeats the peer's own last ACK: dom0 never acknowledges for the receiver. */
  oweGuestAck(): void;
  /** An empty ACK in the name of one of the two ends. */
  ackFrom(end: FlowEnd): Packet;
}
