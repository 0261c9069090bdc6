import type { Link } from '../../protocol/spec/topology.ts';
import { toBitsPerSec, toFraction, toMs } from '../../protocol/spec/units.ts';

const ETHERNET_HEADER_BYTES = 14;
/** netem keeps order under jitter only while it has a rate, so "unlimited" becomes one that nothing here reaches. */
const UNREACHABLE_BITS_PER_SEC = 400e9;
/** Bounds memory when a flood meets a long delay at an unlimited rate, as in dom0's link model. */
const MAX_PACKETS_IN_FLIGHT = 1_000_000;
const NETEM_HANDLE = '2:';

/** Whether the link treats segments one by one. netem would lose, queue and time a 64 KB super-packet as a whole. */
export function needsSegments({ rate, loss, reorder, duplicate }: Link): boolean {
  return (
    Number.isFinite(toBitsPerSec(rate)) ||
    [loss, reorder, duplicate].some((share) => toFraction(share) > 0)
  );
}

/** All values are plain, since tc reads "bps" as bytes, and all are given, since a change keeps those left out. */
function netemOptions(link: Link, mtu: number): string {
  const bitsPerSec = Math.min(toBitsPerSec(link.rate), UNREACHABLE_BITS_PER_SEC);
  const [delayMs, jitterMs] = [toMs(link.delay), toMs(link.jitter)];
  // netem's limit also counts the packets that it is only delaying.
  const inFlightPackets = Math.ceil((bitsPerSec * (delayMs + jitterMs)) / 1000 / 8 / mtu);
  // Without any delay tc refuses to reorder, though a packet can still overtake those that wait for the rate.
  const delayUs = Math.max(Math.round(delayMs * 1000), toFraction(link.reorder) > 0 ? 1 : 0);
  const percent = (share: string): string => `${(toFraction(share) * 100).toFixed(6)}%`;
  return [
    `limit ${link.queue + Math.min(inFlightPackets, MAX_PACKETS_IN_FLIGHT)}`,
    `delay ${delayUs}us ${Math.round(jitterMs * 1000)}us`,
    `loss ${percent(link.loss)} duplicate ${percent(link.duplicate)} reorder ${percent(link.reorder)}`,
    `rate ${Math.round(bitsPerSec)}bit -${ETHERNET_HEADER_BYTES}`,
  ].join(' ');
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

/** From the output of `tc -json -statistics qdisc show`. netem counts loss and a full queue as one. */
export function parseNetemDrops(json: string): number {
  const qdiscs: { kind: string; drops: number }[] = JSON.parse(json);
  return qdiscs.find(({ kind }) => kind === 'netem')?.drops ?? 0;
}
