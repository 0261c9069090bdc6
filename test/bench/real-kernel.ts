import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { readCgroupLayout } from '../../agents/linux/cgroup/cgroup-layout.ts';
import { CgroupTree } from '../../agents/linux/cgroup/cgroup-tree.ts';
import { type CpuCap, GuestCgroup } from '../../agents/linux/cgroup/guest-cgroup.ts';
import { parseCpuList } from '../../agents/linux/cgroup/stall-gate.ts';
import { PROBE_PATH, type SeenStalls } from '../support/stall-probe.ts';
import { LEAST_GAP_MS } from './spinner.ts';

/* The spinning program under this machine's own scheduler, with no emulation. */

const PYTHON = '/usr/bin/python3';
const CLOCK_MONOTONIC_COARSE = 6;
/** Neighbours are killed when the probe ends. This only bounds them if the benchmark dies. */
const NEIGHBOURS_EXTRA_SEC = 10;

async function outputOf([program, ...args]: string[]) {
  return (await promisify(execFile)(program!, args)).stdout;
}

/** The coarse clock moves once a tick. */
export async function readTickMs() {
  const script = `import time; print(time.clock_getres(${CLOCK_MONOTONIC_COARSE}))`;
  return Number((1000 * Number(await outputOf([PYTHON, '-c', script]))).toFixed(3));
}

async function schedulerField(name: string, nice: number) {
  const fields = await outputOf(['nice', '-n', `${nice}`, 'cat', '/proc/self/sched']);
  const line = fields.split('\n').find((each) => each.startsWith(`${name} `));
  if (line === undefined) throw new Error(`/proc/self/sched has no ${name}; is this EEVDF?`);
  return Number(line.split(':')[1]);
}

export async function readBaseSliceMs() {
  return (await schedulerField('se.slice', 0)) / 1e6;
}

/** 1024 at nice 0. */
export async function readWeight(nice: number) {
  return (await schedulerField('se.load.weight', nice)) / 1024;
}

function pinnedSpinner(durationSec: number, nice = 0) {
  const allowed = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8'));
  const cpu = parseCpuList(allowed![1]!).at(-1);
  const probe = [PYTHON, PROBE_PATH, 'spin', durationSec, LEAST_GAP_MS];
  return ['taskset', '-c', cpu, 'nice', '-n', nice, ...probe].map(String);
}

export async function spinUnderQuota(cpu: CpuCap, durationSec: number): Promise<SeenStalls> {
  const tree = new CgroupTree(readCgroupLayout());
  try {
    const cgroup = new GuestCgroup(tree, 'spinner', { cpu });
    cgroup.applyCpuCap();
    return JSON.parse(await outputOf(cgroup.wrap(pinnedSpinner(durationSec))));
  } finally {
    await tree.remove();
  }
}

/** The neighbours run at nice 0. */
export async function spinBesideThreads(count: number, nice: number, durationSec: number) {
  const [program, ...args] = pinnedSpinner(durationSec + NEIGHBOURS_EXTRA_SEC);
  const neighbours = Array.from({ length: count }, () =>
    spawn(program!, args, { stdio: 'ignore' }),
  );
  const exits = neighbours.map((neighbour) => once(neighbour, 'exit'));
  try {
    return JSON.parse(await outputOf(pinnedSpinner(durationSec, nice))) as SeenStalls;
  } finally {
    for (const neighbour of neighbours) neighbour.kill();
    await Promise.all(exits);
  }
}
