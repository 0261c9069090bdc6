import { effectsOn, type Link, type OutboundEffectName } from '../../protocol/spec/link.ts';
import { toBitsPerSec, toFraction, toMs } from '../../protocol/spec/units.ts';

const ETHERNET_HEADER_BYTES = 14;
/** netem keeps order under jitter only if it has a rate, so "unlimited" becomes this one. */
const UNREACHABLE_BITS_PER_SEC = 400e9;
/** Bounds memory when a flood meets a long delay at an unlimited rate, as in dom0's link model. */
const MAX_PACKETS_IN_FLIGHT = 1_000_000;
const NETEM_HANDLE = '2:';

/** netem would lose, queue and time a 64 KB super-packet as a whole, which some effects forbid. */
export function needsSegments(link: Link): boolean {
  return [...effectsOn(link).values()].some(({ isPerSegment }) => isPerSegment);
}

const bitsPerSecOf = ({ rate }: Link): number =>
  Math.min(toBitsPerSec(rate), UNREACHABLE_BITS_PER_SEC);
const percent = (share: string): string => `${(toFraction(share) * 100).toFixed(6)}%`;

/**
 * Each effect as options of netem, in the order that tc wants. All values are plain, since tc reads
 * "bps" as bytes, and all are given, since a change keeps those left out.
 */
const NETEM_OPTIONS: Record<OutboundEffectName, (link: Link, mtu: number) => string> = {
  queue(link, mtu): string {
    // netem's limit also counts the packets that it is only delaying.
    const inFlightBits = (bitsPerSecOf(link) * (toMs(link.delay) + toMs(link.jitter))) / 1000;
    return `limit ${link.queue + Math.min(Math.ceil(inFlightBits / 8 / mtu), MAX_PACKETS_IN_FLIGHT)}`;
  },
  // tc refuses to reorder without a delay, though a packet can overtake those that wait their turn.
  delay: ({ delay, reorder }) =>
    `delay ${Math.max(Math.round(toMs(delay) * 1000), toFraction(reorder) > 0 ? 1 : 0)}us`,
  jitter: ({ jitter }) => `${Math.round(toMs(jitter) * 1000)}us`,
  loss: ({ loss }) => `loss ${percent(loss)}`,
  duplicate: ({ duplicate }) => `duplicate ${percent(duplicate)}`,
  reorder: ({ reorder }) => `reorder ${percent(reorder)}`,
  rate: (link) => `rate ${Math.round(bitsPerSecOf(link))}bit -${ETHERNET_HEADER_BYTES}`,
};

function netemOptions(link: Link, mtu: number): string {
  return Object.values(NETEM_OPTIONS)
    .map((option) => option(link, mtu))
    .join(' ');
}

/** The `tc` commands that make an Ethernet device send as `link` says. */
export function addNetem(
  device: string,
  link: Link,
  mtu: number,
  splitsSuperPackets: boolean,
): string[] {
  const netem = `handle ${NETEM_HANDLE} netem ${netemOptions(link, mtu)}`;
  if (!splitsSuperPackets) return [`qdisc add dev ${device} root ${netem}`];
  // tbf cuts whatever exceeds its burst into segments. At this rate it does nothing else.
  const frameBytes = mtu + ETHERNET_HEADER_BYTES;
  return [
    `qdisc add dev ${device} root handle 1: tbf rate ${UNREACHABLE_BITS_PER_SEC}bit burst ${frameBytes} limit ${frameBytes}`,
    `qdisc add dev ${device} parent 1:1 ${netem}`,
  ];
}

/** Packets already on the link stay there and keep their times. */
export function changeNetem(device: string, link: Link, mtu: number): string[] {
  return [`qdisc change dev ${device} handle ${NETEM_HANDLE} netem ${netemOptions(link, mtu)}`];
}

/** Reads `tc -json -statistics qdisc show`. netem counts loss and overflow together. */
export function parseNetemDrops(json: string): number {
  const qdiscs: { kind: string; drops: number }[] = JSON.parse(json);
  return qdiscs.find(({ kind }) => kind === 'netem')?.drops ?? 0;
}
