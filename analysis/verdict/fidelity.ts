import type { Fidelity, Run } from '../../protocol/result/result.ts';
import { hostOf, linkOf } from '../../protocol/spec/settings.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import type { Link } from '../../protocol/spec/topology.ts';
import { toBitsPerSec, toBytes, toFraction, toMs } from '../../protocol/spec/units.ts';
import { quantile } from '../../util/statistics.ts';
import {
  type Grade,
  grade,
  MIN_ELAPSED_FOR_SHARES_MS,
  MORE_CPU,
  ms,
  percent,
  THRESHOLDS,
  withoutRepeats,
} from './grading.ts';
import { checkHost } from './host-checks.ts';

type Evidence = Pick<Run, 'hosts' | 'observations' | 'incidents' | 'clockErrorMs'>;

/** A shaper may let one super-packet through at once. */
const BURST_BYTES = 65_536;

/** The least time in which the links let a SYN go out, its answer come back and the data go out. */
function transferFloorMs(spec: RunSpec): number {
  const { workload } = spec;
  if (workload.kind !== 'transfer' || spec.events.some((event) => event.do === 'set-link'))
    return 0;
  const [from, to] = [workload.from, workload.to].map((guest) => hostOf(spec, guest));
  if (!from || !to || from === to) return 0;
  const [out, back] = [linkOf(spec, from), linkOf(spec, to)];
  const leastDelayMs = ({ delay, jitter, reorder }: Link): number =>
    toFraction(reorder) > 0 ? 0 : Math.max(0, toMs(delay) - toMs(jitter));
  const bitsPerSec = Math.min(toBitsPerSec(out.rate), toBitsPerSec(back.inboundRate));
  const sendingMs = (Math.max(0, toBytes(workload.size) - BURST_BYTES) * 8000) / bitsPerSec;
  return 2 * leastDelayMs(out) + leastDelayMs(back) + sendingMs;
}

function* checkTransfers(spec: RunSpec, run: Evidence): Generator<Grade> {
  const times = run.observations.completionMs?.values ?? [];
  if (spec.workload.kind !== 'transfer' || times.length === 0) return;
  const median = quantile(Float64Array.from(times).sort(), 0.5);
  const floorMs = transferFloorMs(spec);
  yield [
    grade(floorMs / (median + run.clockErrorMs), THRESHOLDS.fasterThanLinks),
    `Transfers took ${ms(median)}, though the links' rate and delay allow no less than ${ms(floorMs)}. ` +
      'Run `vflood doctor`, and try the other link.backend.',
  ];
  yield [
    grade(run.clockErrorMs / Math.abs(median), THRESHOLDS.clockError),
    `The machines' clocks may differ by ${ms(run.clockErrorMs)}, against transfers of ${ms(median)}. ` +
      'Use one machine, or longer transfers.',
  ];
}

function* checkRun(spec: RunSpec, run: Evidence): Generator<Grade> {
  const longEnough = Object.values(run.hosts).filter(
    ({ dom0 }) => dom0.elapsedMs >= MIN_ELAPSED_FOR_SHARES_MS,
  );
  const busy = Math.max(0, ...longEnough.map((host) => host.machineBusy));
  yield [
    grade(busy, THRESHOLDS.machineBusy),
    `The real machine's CPU was ${percent(busy)} busy. ${MORE_CPU}`,
  ];

  yield* checkTransfers(spec, run);

  if (spec.events.some((event) => event.do === 'kill-guest-module' || event.do === 'cut-channel'))
    return;
  for (const { kind, atSec, text } of run.incidents) {
    if (kind === 'fault')
      yield ['degraded', `A fault at ${atSec.toFixed(1)} s: ${text}. See the log, and run again.`];
  }
}

/** Whether a run kept to its model. A workload's own doubts degrade it. */
export function judgeRun(spec: RunSpec, run: Evidence, doubts: string[]): Fidelity {
  const ofRun: Grade[] = [
    ...checkRun(spec, run),
    ...doubts.map((doubt): Grade => ['degraded', doubt]),
  ];
  const findings = ofRun.map(([verdict, reason]) => ({ place: '', verdict, reason }));
  for (const [name, host] of Object.entries(spec.hosts)) {
    const evidence = run.hosts[name];
    const ofHost: Iterable<Grade> = evidence
      ? checkHost(spec, host, evidence)
      : [['invalid', 'its agent gave no evidence. See the log, and run again.']];
    for (const [verdict, reason] of ofHost)
      findings.push({ place: `Host ${name}`, verdict, reason });
  }
  const worstFirst = ['invalid', 'degraded'].flatMap((wanted) =>
    findings.filter(({ verdict }) => verdict === wanted),
  );
  const reasons = withoutRepeats(worstFirst.map(({ place, reason }) => [place, reason]));
  return { verdict: worstFirst[0]?.verdict ?? 'good', reasons };
}
