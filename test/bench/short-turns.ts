import type { Run } from '../../protocol/result/result.ts';
import { command, transfer } from '../support/specs.ts';
import type { TestbedClient } from '../support/testbed.ts';
import { median, type Row } from './row.ts';
import { isWithin, spinOn } from './spinner.ts';

/*
 * `short-turns`: credit2 and eevdf beside two busy VMs, and bandwidth at 2.5 in 10 ms with a tick
 * of 1 ms. The guest spins for 4 s, answers 400 pings, or sends 100 KB 300 times. Pings alone never
 * spend that quota, so they meet no boundary. All verdicts were good when docs/performance.md was
 * measured.
 *
 * It takes that many transfers because a short run has only a few hundred boundaries, so four late
 * ones set its p99. Those come from garbage collection and from the machine's own hypervisor, and
 * dom0's code is slower in its first second.
 */

const SPIN_SEC = 4;
const neighbours = { count: 2, load: '100%' };
const HOSTS = [
  { scheduler: 'credit2', neighbours },
  { scheduler: 'eevdf', neighbours },
  { scheduler: 'bandwidth', bandwidth: { quota: '2.5ms', period: '10ms', tick: '1ms' } },
];
const WORKLOADS = {
  'is pinged': command({ on: 'receiver', run: ['ping', '-qc', 400, '-i', 0.01, 'sender'] }),
  'sends 100 KB': transfer('100KB', 300),
};
/** A spinning VM beside two others under credit2, measured on Xen 4.17. */
const XEN_MS = { on: 0.97, off: 2.03 };

function latenessRow(what: string, { hosts, fidelity: { verdict } }: Run): Row {
  const { sliceLatenessMs, cpuMs, elapsedMs } = hosts.server!.dom0;
  const { n, p99 } = sliceLatenessMs;
  const dom0 = `dom0 ${Math.round((100 * cpuMs) / elapsedMs)} % of a core`;
  const lateness = n === 0 ? 'no boundaries' : `p99 ${p99.toFixed(2)} ms of ${n} boundaries`;
  return {
    what: `Lateness under ${what}`,
    measured: `${lateness}; ${dom0}; \`${verdict}\``,
    target: { text: 'under 0.3 ms, and `good`', isMet: p99 < 0.3 && verdict === 'good' },
  };
}

function turnsRow(runsMs: number[], gapsMs: number[]): Row {
  const [onMs, offMs] = [median(runsMs), median(gapsMs)];
  return {
    what: 'The median run and stall that it sees',
    measured: `${onMs.toFixed(2)} and ${offMs.toFixed(2)} ms`,
    baseline: `Xen: ${XEN_MS.on} and ${XEN_MS.off} ms`,
    target: {
      text: 'within a fifth',
      isMet: isWithin(0.2, onMs, XEN_MS.on) && isWithin(0.2, offMs, XEN_MS.off),
    },
  };
}

/** How well dom0 keeps time when turns last 1 to 4 ms. */
export async function shortTurns(testbed: TestbedClient): Promise<Row[]> {
  const rows: Row[] = [];
  for (const host of HOSTS) {
    const { run, runsMs, gapsMs } = await spinOn(testbed, host, SPIN_SEC);
    rows.push(latenessRow(`\`${host.scheduler}\`, with a guest that spins`, run));
    if (host.scheduler === 'credit2') rows.push(turnsRow(runsMs, gapsMs));
    for (const [does, workload] of Object.entries(WORKLOADS)) {
      const client = { scheduler: 'none', guests: { receiver: {} } };
      const hosts = { server: { ...host, guests: { sender: {} } }, client };
      const { points } = await testbed.run({ hosts, workload });
      const what = `\`${host.scheduler}\`, with a guest that ${does}`;
      rows.push(latenessRow(what, points[0]!.runs[0]!));
    }
  }
  return rows;
}
