import type { HostEvidence } from '../../protocol/result/evidence.ts';
import { type Host, schedulerOf, turnMsOf } from '../../protocol/spec/host.ts';
import { type Link, VXLAN_OVERHEAD_BYTES } from '../../protocol/spec/link.ts';
import { linkOf } from '../../protocol/spec/settings.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { toFraction, toMs } from '../../protocol/spec/units.ts';
import {
  type Grade,
  grade,
  MIN_ELAPSED_FOR_SHARES_MS,
  MORE_CPU,
  ms,
  percent,
  THRESHOLDS,
} from './grading.ts';

/** With fewer slices, one late slice sets the 99th percentile, and that cannot invalidate a run. */
const MIN_SLICES_FOR_TAIL = 100;
/** Likewise for the median. */
const MIN_SLICES_FOR_MEDIAN = 3;
/** A turn that the run's end cuts off is not counted, which matters if there were few. */
const MIN_ROUNDS_FOR_SHARE = 10;
/** No timer is exact, so a link with less delay than this may be as late as one with this. */
const SHORTEST_JUDGED_DELAY_MS = 10;

function* checkSlices(host: Host, { dom0 }: HostEvidence): Generator<Grade> {
  const { n, median, p99 } = dom0.sliceLatenessMs;
  if (n === 0) return;
  const sliceMs = turnMsOf(host);
  const reason = `slices of ${ms(sliceMs)} ended late, by ${ms(median)} at the median and ${ms(p99)} at p99. ${MORE_CPU}`;
  for (const [lateMs, threshold, leastSlices] of [
    [median, THRESHOLDS.medianSliceLateness, MIN_SLICES_FOR_MEDIAN],
    [p99, THRESHOLDS.tailSliceLateness, MIN_SLICES_FOR_TAIL],
  ] as const) {
    const { degraded } = threshold;
    yield [grade(lateMs / sliceMs, n < leastSlices ? { degraded } : threshold), reason];
  }
}

function* checkCpu(host: Host, { dom0, guests }: HostEvidence): Generator<Grade> {
  if (dom0.elapsedMs < MIN_ELAPSED_FOR_SHARES_MS) return;
  const dom0Share = dom0.cpuMs / dom0.elapsedMs;
  yield [
    grade(dom0Share, THRESHOLDS.dom0Busy),
    `dom0 used ${percent(dom0Share)} of a core, so it may have set the pace. Lower the link's rate, or use tcp: modern.`,
  ];
  for (const [name, { cpu }] of Object.entries(host.guests)) {
    if (cpu === undefined) continue;
    const share = (guests[name]?.cpuMs ?? 0) / dom0.elapsedMs;
    yield [
      grade(share / toFraction(cpu), THRESHOLDS.overCap),
      `guest ${name} used ${percent(share)} of a core, above its cap of ${cpu}. Check cgroups with \`vflood doctor\`.`,
    ];
  }
}

/** Events may change what a guest is due, so a run with any is not checked. */
function* checkShares(spec: RunSpec, host: Host, { dom0, guests }: HostEvidence): Generator<Grade> {
  if (spec.events.length > 0) return;
  for (const [name, guest] of Object.entries(host.guests)) {
    const { fraction: owed = 0, periodMs = 0 } = schedulerOf(host).dueShare?.(host, guest) ?? {};
    const onCoreMs = guests[name]?.counters.onCoreMs;
    if (onCoreMs === undefined || owed === 0 || dom0.elapsedMs / periodMs < MIN_ROUNDS_FOR_SHARE)
      continue;
    const share = onCoreMs / dom0.elapsedMs;
    yield [
      grade(owed / share, THRESHOLDS.underShare),
      `guest ${name} held its core ${percent(share)} of the time, and was owed ${percent(owed)}. ${MORE_CPU}`,
    ];
  }
}

function* checkLink(link: Link, { dom0, mtu }: HostEvidence): Generator<Grade> {
  const { median, p99 } = dom0.linkLatenessMs;
  const delayMs = Math.max(toMs(link.delay), SHORTEST_JUDGED_DELAY_MS);
  const late =
    `its link (${link.rate}, ${link.delay}) sent packets late, by ${ms(median)} at the median and ${ms(p99)} at p99. ` +
    `Lower the link's rate. ${MORE_CPU}`;
  yield [grade(median / delayMs, THRESHOLDS.medianLinkLateness), late];
  yield [grade(p99 / delayMs, THRESHOLDS.tailLinkLateness), late];
  yield [
    grade(dom0.unintendedDrops / Math.max(1, dom0.packets), THRESHOLDS.unintendedDrops),
    `the emulation itself lost ${dom0.unintendedDrops} of ${dom0.packets} packets. Lower the link's rate. ${MORE_CPU}`,
  ];
  if (mtu < link.mtu) {
    yield [
      'degraded',
      `its MTU was ${mtu}, not ${link.mtu}. Give the network between agents an MTU of ${link.mtu + VXLAN_OVERHEAD_BYTES} or more.`,
    ];
  }
}

export function* checkHost(spec: RunSpec, host: Host, evidence: HostEvidence): Generator<Grade> {
  yield* checkSlices(host, evidence);
  yield* checkCpu(host, evidence);
  yield* checkShares(spec, host, evidence);
  yield* checkLink(linkOf(spec, host), evidence);
}
