import { recorderScript } from '../../cli/recorder/script.ts';
import { traceSchema } from '../../protocol/result/trace.ts';
import { parseStallFile } from '../../protocol/spec/files/stall-file.ts';
import { seededRandom } from '../../util/random.ts';
import { command } from '../support/specs.ts';
import type { TestbedClient } from '../support/testbed.ts';
import type { Span } from '../support/virtual-schedule.ts';
import { median, type Row } from './row.ts';

/*
 * `replay`: the recorder runs for 12 s in a guest that replays an irregular file of 2.3 s. Gaps
 * that it sees beyond the file's are the machine's own, and one that touches a stall lengthens it.
 * They are not in dom0's trace, whose stalls were all right to 0.11 ms in the run of
 * docs/models.md.
 */

const LOOP_MS = 2345;
const RECORDED_MS = 12_000;
const TOLERANCE_MS = 2;

/** Stalls of 3 to 120 ms with 4 to 100 ms between them, so that no shift fits but the true one. */
function irregularStalls(): Span[] {
  const random = seededRandom(1);
  const between = (least: number, most: number) => least * (most / least) ** random();
  const stalls: Span[] = [];
  for (let startMs = 20; startMs < LOOP_MS - 130; ) {
    const endMs = startMs + between(3, 120);
    stalls.push({ startMs, endMs });
    startMs = endMs + between(4, 100);
  }
  return stalls;
}

function spansOf(edgesMs: number[]): Span[] {
  return edgesMs.flatMap((endMs, at) => (at % 2 ? [{ startMs: edgesMs[at - 1]!, endMs }] : []));
}

const lengthOf = ({ startMs, endMs }: Span) => endMs - startMs;
const shifted = (spans: Span[], byMs: number) =>
  spans.map(({ startMs, endMs }) => ({ startMs: startMs + byMs, endMs: endMs + byMs }));

/** For each stall that was due, how far the nearest that was seen is from it. */
function errorsOf(due: Span[], seen: Span[]) {
  return due.map((stall) => {
    const distance = ({ startMs }: Span) => Math.abs(startMs - stall.startMs);
    const nearest = seen.reduce((best, each) => (distance(each) < distance(best) ? each : best));
    return { startMs: distance(nearest), lengthMs: Math.abs(lengthOf(nearest) - lengthOf(stall)) };
  });
}

/** The recorder starts some time after the workload, so one shift is fitted to all its stalls. */
function fittedShiftMs(loop: Span[], played: Span[], seen: Span[]) {
  const longest = seen.toSorted((a, b) => lengthOf(b) - lengthOf(a)).slice(0, 5);
  const shiftsMs = longest.flatMap((one) =>
    loop.map(({ endMs }) => (((endMs - one.endMs) % LOOP_MS) + LOOP_MS) % LOOP_MS),
  );
  const misfitsMs = shiftsMs.map((shiftMs) =>
    median(errorsOf(shifted(seen, shiftMs), played).map((each) => each.startMs + each.lengthMs)),
  );
  return shiftsMs[misfitsMs.indexOf(Math.min(...misfitsMs))]!;
}

function rowsOf(where: string, played: Span[], seen: Span[]): Row[] {
  const [fromMs, untilMs] = [seen[0]!.endMs, seen.at(-1)!.startMs];
  const due = played.filter(({ startMs, endMs }) => startMs > fromMs && endMs < untilMs);
  const errors = errorsOf(due, seen);
  const rows = (['startMs', 'lengthMs'] as const).map((part): Row => {
    const errorsMs = errors.map((each) => each[part]);
    const within = errorsMs.filter((errorMs) => errorMs <= TOLERANCE_MS).length;
    return {
      what: `The error in a replayed stall's ${part.slice(0, -2)}, ${where}`,
      measured: `median ${median(errorsMs).toFixed(2)} ms, worst ${Math.max(...errorsMs).toFixed(2)} ms; ${within} within ${TOLERANCE_MS} ms`,
      baseline: `${due.length} stalls, in ${((untilMs - fromMs) / LOOP_MS).toFixed(1)} loops`,
      target: { text: `all within ${TOLERANCE_MS} ms`, isMet: within === due.length },
    };
  });
  const strays = seen.filter(
    (one) => !played.some(({ startMs, endMs }) => one.startMs < endMs && one.endMs > startMs),
  );
  const longestMs = Math.max(0, ...strays.map(lengthOf));
  return [
    ...rows,
    {
      what: `Stalls that are not in the file, ${where}`,
      measured: `${strays.length}, the longest ${longestMs.toFixed(2)} ms`,
      target: { text: `none above ${TOLERANCE_MS} ms`, isMet: longestMs <= TOLERANCE_MS },
    },
  ];
}

/** Whether the stand-alone recorder, in a guest that replays a file, gives that file back. */
export async function replay(testbed: TestbedClient): Promise<Row[]> {
  const loop = irregularStalls();
  const lines = loop.map((stall) => `${stall.startMs},${lengthOf(stall)}`);
  const result = await testbed.run({
    hosts: { server: { scheduler: 'replay', replay: { file: 'stalls.csv' }, guests: { vm: {} } } },
    evidence: { trace: true },
    workload: command({
      on: 'vm',
      files: { 'recorder.js': recorderScript(RECORDED_MS) },
      run: [process.execPath, 'recorder.js'],
    }),
    attachments: {
      'stalls.csv': [`# lengthMs: ${LOOP_MS}`, 'startMs,stallMs', ...lines].join('\n'),
    },
  });
  const run = result.points[0]!.runs[0]!;
  const trace = await testbed.artifact(result, run, 'server.trace.json');
  const { turns } = traceSchema.parse(JSON.parse(String(trace)));
  const traced = turns.startUs
    .slice(1)
    .map((endUs, row) => ({ startMs: turns.endUs[row]! / 1000, endMs: endUs / 1000 }));
  const loops = Math.ceil(traced.at(-1)!.endMs / LOOP_MS) + 1;
  const played = Array.from({ length: loops }, (_, at) => shifted(loop, at * LOOP_MS)).flat();
  const recorded = spansOf(parseStallFile(run.outputs[0]!.stdout).edgesMs);
  const shiftMs = fittedShiftMs(loop, played, recorded);
  return [
    ...rowsOf('as recorded in the guest', played, shifted(recorded, shiftMs)),
    ...rowsOf("in dom0's trace, from time zero", played, traced),
    { what: "The replay's verdict", measured: run.fidelity?.verdict ?? 'none' },
  ];
}
