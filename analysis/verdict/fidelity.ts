import type { Fidelity, Run } from '../../protocol/result/result.ts';
import { eventKindOf } from '../../protocol/spec/events/table.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { type Reports, readReports, workloadKindOf } from '../../protocol/spec/workloads/table.ts';
import { median } from '../../util/statistics.ts';
import {
  type Grade,
  grade,
  MIN_ELAPSED_FOR_SHARES_MS,
  MORE_CPU,
  ms,
  percent,
  THRESHOLDS,
  withNotes,
  withoutRepeats,
} from './grading.ts';
import { checkGuest, notesOnGuest } from './guest-checks.ts';
import { checkHost } from './host-checks.ts';

type Evidence = Pick<Run, 'hosts' | 'observations' | 'incidents' | 'clockErrorMs'> & Reports;

function* checkTimes(spec: RunSpec, run: Evidence): Generator<Grade> {
  const { timed } = workloadKindOf(spec.workload);
  const times = timed && run.observations[timed.metric]?.values;
  if (!times?.length || !timed) return;
  const { noun } = timed;
  const medianMs = median(times);
  const floorMs = timed.floorMs(spec.workload, spec);
  yield [
    grade(floorMs / (medianMs + run.clockErrorMs), THRESHOLDS.fasterThanLinks),
    `${noun} took ${ms(medianMs)}, though the links' rate and delay allow no less than ` +
      `${ms(floorMs)}. Run \`vflood doctor\`, and try the other link.backend.`,
  ];
  yield [
    grade(run.clockErrorMs / Math.abs(medianMs), THRESHOLDS.clockError),
    `The machines' clocks may differ by ${ms(run.clockErrorMs)}, against ${noun.toLowerCase()} ` +
      `of ${ms(medianMs)}. Use one machine, or longer ${noun.toLowerCase()}.`,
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

  yield* checkTimes(spec, run);
  for (const fault of readReports(run, (kind, report) => kind.faults?.(report)))
    yield ['invalid', fault];

  const asksForFault = spec.events.some((event) => eventKindOf(event).causesFault);
  for (const { kind, atSec, text, missed } of run.incidents) {
    if (missed)
      yield ['degraded', `${text.replace(/^t/, 'T')}. Move it, or lengthen the workload.`];
    else if (kind === 'fault' && !asksForFault)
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
  const notes: [place: string, note: string][] = [];
  for (const [name, host] of Object.entries(spec.hosts)) {
    const evidence = run.hosts[name];
    const ofHost: Iterable<Grade> = evidence
      ? checkHost(spec, host, evidence)
      : [['invalid', 'its agent gave no evidence. See the log, and run again.']];
    for (const [verdict, reason] of ofHost)
      findings.push({ place: `Host ${name}`, verdict, reason });
    for (const [guestName, guest] of Object.entries(host.guests)) {
      const [ofGuest, place] = [evidence?.guests[guestName], `Guest ${guestName}`];
      if (!ofGuest) continue;
      for (const [verdict, reason] of checkGuest(guest, ofGuest))
        findings.push({ place, verdict, reason });
      for (const note of notesOnGuest(spec, guest, ofGuest)) notes.push([place, note]);
    }
  }
  const worstFirst = ['invalid', 'degraded'].flatMap((wanted) =>
    findings.filter(({ verdict }) => verdict === wanted),
  );
  const reasons = withoutRepeats(worstFirst.map(({ place, reason }) => [place, reason]));
  return { verdict: worstFirst[0]?.verdict ?? 'good', reasons, ...withNotes(notes) };
}
