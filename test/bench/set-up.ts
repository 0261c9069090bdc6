import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { runTool } from '../../agents/linux/tool.ts';
import { pingStep } from '../support/ping.ts';
import { command, TWO_PLAIN_HOSTS } from '../support/specs.ts';
import type { TestbedClient } from '../support/testbed.ts';
import { median, type Row } from './row.ts';

/*
 * `guests`: 50 and 200 guests on one host, as medians of three. Memory is the growth of the
 * machine's anonymous and kernel memory. The baseline is Mininet's own time to build and start, and
 * to stop, 50 hosts on a Linux bridge, in namespaces of its own.
 *
 * `first-packet`: from the POST of a two-host run to its first ping reply, on agents that have run
 * before, as the median of three.
 *
 * `idle`: the CPU time of the orchestrator, Redis and the agents over 10 s, and each agent's
 * resident memory, 10 s after a run.
 */

const ROUNDS = 3;
const IDLE_MS = 10_000;
/** Lets the kernel finish freeing the namespaces of the measurement before. */
const SETTLE_MS = 2000;

const MININET_SCRIPT = `
import json, sys, time
from mininet.net import Mininet
from mininet.nodelib import LinuxBridge
from mininet.topo import SingleSwitchTopo
Mininet.inited = True  # Skips the step that raises limits of the whole machine.
began = time.monotonic()
net = Mininet(topo=SingleSwitchTopo(int(sys.argv[1])), switch=LinuxBridge, controller=None)
net.start()
up = time.monotonic()
net.stop()
print(json.dumps({'upSec': up - began, 'downSec': time.monotonic() - up}))
`;

async function timeMininet(hosts: number) {
  // However this process ends, the kernel then ends Mininet and all that it started.
  const tied = ['--pdeathsig', 'KILL'];
  const confined = [
    'unshare',
    '--net',
    '--mount',
    '--pid',
    '--fork',
    '--kill-child',
    '--mount-proc',
  ];
  const python = ['/usr/bin/python3', '-', String(hosts)];
  return JSON.parse(await runTool('setpriv', [...tied, ...confined, ...python], MININET_SCRIPT));
}

const kilobytesOf = (text: string, field: string) =>
  Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(text)?.[1]);
const firstReplyMs = (pingOutput: string) =>
  Number(/^\[([\d.]+)\].*time=/m.exec(pingOutput)?.[1]) * 1000;
/** Not MemAvailable, which moves by itself as the kernel's per-CPU page lists fill and drain. */
const usedMb = (meminfo: string) =>
  ['AnonPages', 'Slab', 'KernelStack', 'PageTables', 'Percpu', 'VmallocUsed'].reduce(
    (sum, field) => sum + kilobytesOf(meminfo, field) / 1000,
    0,
  );

/** Up is from the POST until the first guest has had an answer from the last; down is from then to the run's end. */
async function timeGuests(testbed: TestbedClient, count: number) {
  const guests = Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`g${index + 1}`, {}]),
  );
  const workload = command(pingStep('g1', `g${count}`, 1, 1000), {
    on: 'g1',
    run: ['cat', '/proc/meminfo'],
  });
  const beforeMb = usedMb(readFileSync('/proc/meminfo', 'utf8'));
  const postedMs = Date.now();
  const run = (await testbed.run({ hosts: { server: { guests } }, workload })).points[0]!.runs[0]!;
  const upMs = firstReplyMs(run.outputs[0]!.stdout);
  const downSec = (Date.parse(run.finishedAt!) - upMs) / 1000;
  return {
    upSec: (upMs - postedMs) / 1000,
    downSec,
    memoryMb: usedMb(run.outputs[1]!.stdout) - beforeMb,
  };
}

async function medians<T extends Record<string, number>>(measure: () => Promise<T>) {
  const rounds: T[] = [];
  for (let round = 0; round < ROUNDS; round++) rounds.push(await sleep(SETTLE_MS).then(measure));
  return Object.fromEntries(
    Object.keys(rounds[0]!).map((key) => [key, median(rounds.map((one) => one[key]!))]),
  ) as T;
}

export async function manyGuests(testbed: TestbedClient): Promise<Row[]> {
  const mininet = await medians(() => timeMininet(50));
  const few = await medians(() => timeGuests(testbed, 50));
  const many = await medians(() => timeGuests(testbed, 200));
  const times = ({ upSec, downSec }: typeof few) =>
    `up ${upSec.toFixed(2)} s, down ${downSec.toFixed(2)} s`;
  const growth = [
    (many.upSec + many.downSec) / (few.upSec + few.downSec),
    many.memoryMb / few.memoryMb,
  ];
  return [
    {
      what: '50 guests',
      measured: times(few),
      baseline: `Mininet: ${times(mininet)}`,
      target: {
        text: 'faster at both',
        isMet: few.upSec < mininet.upSec && few.downSec < mininet.downSec,
      },
    },
    {
      what: '200 guests',
      measured: `${times(many)}, ${Math.round(many.memoryMb)} MB`,
      baseline: `50 guests: ${times(few)}, ${Math.round(few.memoryMb)} MB`,
      target: { text: 'linear: 4 times, give or take a tenth', isMet: Math.max(...growth) <= 4.4 },
    },
  ];
}

async function timeFirstPacket(testbed: TestbedClient) {
  const postedMs = Date.now();
  const result = await testbed.run({
    hosts: TWO_PLAIN_HOSTS,
    workload: command(pingStep('sender', 'receiver', 1, 1000)),
  });
  return {
    seconds: (firstReplyMs(result.points[0]!.runs[0]!.outputs[0]!.stdout) - postedMs) / 1000,
  };
}

export async function firstPacket(testbed: TestbedClient): Promise<Row[]> {
  await timeFirstPacket(testbed);
  const { seconds } = await medians(() => timeFirstPacket(testbed));
  const what = "From POST to a two-host run's first ping reply";
  return [
    {
      what,
      measured: `${seconds.toFixed(2)} s`,
      target: { text: 'under 1 s', isMet: seconds < 1 },
    },
  ];
}

const readProc = (pid: number, file: string) => readFileSync(`/proc/${pid}/${file}`, 'utf8');
const threadFiles = (pid: number, file: string) =>
  readdirSync(`/proc/${pid}/task`).map((thread) => readProc(pid, `task/${thread}/${file}`));

function processTree(pid: number): number[] {
  const children = threadFiles(pid, 'children').join(' ').match(/\d+/g) ?? [];
  return [pid, ...children.map(Number).flatMap(processTree)];
}

/** The orchestrator runs in this process; Redis and the agents are its children. */
export async function idleCost(testbed: TestbedClient): Promise<Row[]> {
  await timeFirstPacket(testbed);
  // V8 compacts its heaps once, some seconds after the work has stopped.
  await sleep(IDLE_MS);
  const pids = processTree(process.pid);
  const cpuMs = () =>
    pids
      .flatMap((pid) => threadFiles(pid, 'schedstat'))
      .reduce((sum, line) => sum + Number.parseInt(line, 10) / 1e6, 0);
  const beforeMs = cpuMs();
  await sleep(IDLE_MS);
  const percent = ((cpuMs() - beforeMs) / IDLE_MS) * 100;
  const agents = pids.filter((pid) => readProc(pid, 'cmdline').includes('embedded-agent'));
  const largestMb = Math.max(
    ...agents.map((pid) => (kilobytesOf(readProc(pid, 'status'), 'VmRSS') * 1024) / 1e6),
  );
  return [
    {
      what: `An idle testbed: orchestrator, Redis and ${agents.length} agents`,
      measured: `${percent.toFixed(2)} % of a core; the largest agent has ${Math.round(largestMb)} MB`,
      target: {
        text: 'under 2 % and 150 MB',
        isMet: agents.length > 0 && percent < 2 && largestMb < 150,
      },
    },
  ];
}
