import { traceSchema } from '../../protocol/result/trace.ts';
import { command } from '../support/specs.ts';
import { besideThreeBusyVms, stallProbe } from '../support/stall-probe.ts';
import type { TestbedClient } from '../support/testbed.ts';
import { median, type Row } from './row.ts';

/*
 * `stalls`: a program reads the clock for 12 s. Its stall is the median of its gaps above 10 ms,
 * and its share of the core is its CPU time over that span.
 */

const SPIN_SEC = 12;
const DUE_SHARE = 0.25;
/** The probe takes no shorter gap for a stall. */
const LEAST_GAP_MS = 10;

/** What a spinning program sees beside three busy VMs, against the turns in dom0's own trace. */
export async function stallAccuracy(testbed: TestbedClient): Promise<Row[]> {
  const rows: Row[] = [];
  for (const scheduler of ['turns', 'credit']) {
    const result = await testbed.run({
      hosts: besideThreeBusyVms(scheduler, {}),
      evidence: { trace: true },
      workload: command(stallProbe('spin', SPIN_SEC)),
    });
    const run = result.points[0]!.runs[0]!;
    const { gapsMs, share } = JSON.parse(run.outputs[0]!.stdout);
    const trace = await testbed.artifact(result, run, 'server.trace.json');
    const { turns, vms } = traceSchema.parse(JSON.parse(String(trace)));
    const own = [...turns.vm.keys()].filter((row) => vms[turns.vm[row]!]!.name === 'vm');
    const waitsMs = own
      .slice(1)
      .map((row, index) => (turns.startUs[row]! - turns.endUs[own[index]!]!) / 1000);
    const [seenMs, modelMs] = [median(gapsMs), median(waitsMs.filter((ms) => ms > LEAST_GAP_MS))];
    rows.push(
      {
        what: `The median stall that a spinning program sees under \`${scheduler}\``,
        measured: `${seenMs.toFixed(2)} ms`,
        baseline: `the model: ${modelMs.toFixed(2)} ms`,
        target: { text: 'within 2 ms', isMet: Math.abs(seenMs - modelMs) < 2 },
      },
      {
        what: 'Its share of the core, beside three busy VMs',
        measured: `${(100 * share).toFixed(1)} %`,
        baseline: `${100 * DUE_SHARE} %`,
        target: { text: 'within a twentieth', isMet: Math.abs(share / DUE_SHARE - 1) < 0.05 },
      },
    );
  }
  return rows;
}
