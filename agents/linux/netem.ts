import { effectsOn, type Link, type WireEffectName } from '../../protocol/spec/link.ts';
import { toFraction, toMs } from '../../protocol/spec/units.ts';
import { MAX_SEGMENTS_IN_FLIGHT } from '../dom0/link/wire.ts';

/*
 * netem as a link's wire. dom0 keeps the queue and the transmitter, since netem has one limit for
 * what waits and what flies, and fixes a packet's time as it comes, so a new rate cannot reach it.
 */

const ETHERNET_HEADER_BYTES = 14;
/** netem keeps order under jitter only if it has a rate, so it gets this one. */
const UNREACHABLE_BITS_PER_SEC = 400e9;
const NETEM_HANDLE = '2:';

/** netem would lose or reorder a 64 KB super-packet as a whole. */
export function needsSegments(link: Link): boolean {
  return [...effectsOn(link).values()].some(({ isPerSegment }) => isPerSegment);
}

const percent = (share: string): string => `${(toFraction(share) * 100).toFixed(6)}%`;

/** In the order that tc wants. All are given, since a change keeps those left out. */
const NETEM_OPTIONS: Record<WireEffectName, (link: Link) => string> = {
  // tc refuses to reorder without a delay.
  delay: ({ delay, reorder }) =>
    `delay ${Math.max(Math.round(toMs(delay) * 1000), toFraction(reorder) > 0 ? 1 : 0)}us`,
  jitter: ({ jitter }) => `${Math.round(toMs(jitter) * 1000)}us`,
  loss: ({ loss }) => `loss ${percent(loss)}`,
  reorder: ({ reorder }) => `reorder ${percent(reorder)}`,
};

function netemOptions(link: Link): string {
  const effects = Object.values(NETEM_OPTIONS).map((option) => option(link));
  return `limit ${MAX_SEGMENTS_IN_FLIGHT} ${effects.join(' ')} rate ${UNREACHABLE_BITS_PER_SEC}bit`;
}

/** The `tc` commands that make an Ethernet device the wire of `link`. */
export function addNetem(
  device: string,
  link: Link,
  mtu: number,
  splitsSuperPackets: boolean,
): string[] {
  const netem = `handle ${NETEM_HANDLE} netem ${netemOptions(link)}`;
  if (!splitsSuperPackets) return [`qdisc add dev ${device} root ${netem}`];
  // tbf cuts whatever exceeds its burst into segments. At this rate it does nothing else.
  const frameBytes = mtu + ETHERNET_HEADER_BYTES;
  return [
    `qdisc add dev ${device} root handle 1: tbf rate ${UNREACHABLE_BITS_PER_SEC}bit burst ${frameBytes} limit ${frameBytes}`,
    `qdisc add dev ${device} parent 1:1 ${netem}`,
  ];
}

/** Packets already on the wire stay there and keep their times. */
export function changeNetem(device: string, link: Link): string[] {
  return [`qdisc change dev ${device} handle ${NETEM_HANDLE} netem ${netemOptions(link)}`];
}

/** Reads `tc -json -statistics qdisc show`. */
export function parseNetemDrops(json: string): number {
  const qdiscs: { kind: string; drops: number }[] = JSON.parse(json);
  return qdiscs.find(({ kind }) => kind === 'netem')?.drops ?? 0;
}
