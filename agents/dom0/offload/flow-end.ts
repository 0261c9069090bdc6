import type { AckSender } from '../packet/build-ack.ts';
import type { Packet } from '../packet/packet.ts';
import { dropSackBlocks, setAck, setTimestamps, setWindow } from '../packet/rewrite.ts';
import { seqAdd, seqAfter, seqDiff, seqMax } from '../packet/sequence.ts';
import type { Offer } from './handshakes.ts';

export const MAX_WINDOW_FIELD = 65_535;

/** One end of a connection, as far as dom0 has seen it or spoken for it. */
export class FlowEnd implements AckSender {
  /** After its last byte on the wire. Bytes that vFlood still holds lie beyond. */
  nextSeq: number;
  /** Its own highest ACK. */
  ack: number;
  /** The highest ACK made in its name; ahead of `ack` only through vSnoop. */
  vouchedAck: number;
  /** The right edge of its real receive window. */
  edge: number;
  /** The furthest right edge offered in its name; ahead of `edge` only through vSnoop. */
  vouchedEdge: number;
  /** While vSnoop can take no more, a zero window is shown in its name, whatever was offered before. */
  showsZeroWindow = false;
  /** Its newest timestamp on the wire. */
  tsVal: number;
  tsEcr: number;
  readonly windowScale: number;
  /** The sequence number after its FIN. */
  finishSeq: number | null = null;
  readonly address: number;
  readonly port: number;

  constructor(own: Offer, other: Offer) {
    this.nextSeq = own.firstSeq;
    this.ack = other.firstSeq;
    this.vouchedAck = other.firstSeq;
    this.edge = other.firstSeq;
    this.vouchedEdge = other.firstSeq;
    this.tsVal = own.tsVal;
    this.tsEcr = other.tsVal;
    // RFC 7323 §2.2: scaling holds only if both ends offer it.
    this.windowScale = other.windowScale < 0 ? 0 : Math.max(0, own.windowScale);
    this.address = own.address;
    this.port = own.port;
  }

  /** Takes the ACK and window of a packet that this end sent. A reordered packet cannot turn either back. */
  observe(packet: Packet): void {
    const advance = seqDiff(packet.ack, this.ack);
    if (advance < 0) return;
    const edge = seqAdd(packet.ack, packet.window << this.windowScale);
    if (advance > 0 || packet.window === 0 || seqAfter(edge, this.edge)) this.edge = edge;
    this.ack = packet.ack;
    this.vouchedEdge = seqMax(this.vouchedEdge, packet.ack);
    if (seqAfter(this.vouchedAck, packet.ack)) return;
    this.vouchedAck = packet.ack;
    if (packet.timestampStart !== 0) this.tsEcr = seqMax(this.tsEcr, packet.tsEcr);
  }

  observeTimestamp(packet: Packet): void {
    if (packet.timestampStart !== 0) this.tsVal = seqMax(this.tsVal, packet.tsVal);
  }

  get offeredEdge(): number {
    return this.showsZeroWindow ? this.vouchedAck : seqMax(this.edge, this.vouchedEdge);
  }

  /** Whether its own last word was a zero window. */
  get isShut(): boolean {
    return this.edge === this.ack;
  }

  /** The window field that goes with `vouchedAck`. It rounds down, so it never offers more than there is. */
  get windowField(): number {
    return Math.max(0, seqDiff(this.offeredEdge, this.vouchedAck)) >> this.windowScale;
  }

  /**
   * Brings a packet of this end up to date, since others may have overtaken it while it waited. Its receiver would
   * discard it for an older timestamp (PAWS, RFC 7323 §5) or a much older ACK (RFC 5961 §5), and would take SACK
   * blocks below the new ACK for reports of duplicates (RFC 2883).
   */
  refresh(packet: Packet): void {
    if (packet.ack !== this.vouchedAck) {
      setAck(packet, this.vouchedAck);
      dropSackBlocks(packet);
    }
    setWindow(packet, this.windowField);
    this.observeTimestamp(packet);
    setTimestamps(packet, this.tsVal, this.tsEcr);
  }
}
