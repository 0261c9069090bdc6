import { createHash } from 'node:crypto';
import { closeSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus, release } from 'node:os';
import { join } from 'node:path';
import type { Capabilities } from '../protocol/messages.ts';
import { namesOf } from '../protocol/spec/kinds.ts';
import type { WorkloadName } from '../protocol/spec/workloads/table.ts';
import { PACKAGE_ROOT } from '../util/installation.ts';
import { PLAYERS } from '../workloads/players.ts';
import { probeKernelHalf } from './guest/kernel-half.ts';
import { requireController } from './linux/cgroup/cgroup-delegation.ts';
import { readCgroupLayout } from './linux/cgroup/cgroup-layout.ts';
import { CgroupTree } from './linux/cgroup/cgroup-tree.ts';
import { GuestCgroup } from './linux/cgroup/guest-cgroup.ts';
import { unlessGone } from './linux/errors.ts';
import { NetworkNamespace } from './linux/network-namespace.ts';
import { Sandbox } from './linux/sandbox.ts';
import { findProgram, runTool } from './linux/tool.ts';
import { createTun } from './linux/tun.ts';

export interface Check {
  name: string;
  /** Without it no experiment runs. */
  required: boolean;
  /** Undefined when the check passed. */
  problem: string | undefined;
  remedy: string;
}

export interface MachineProbe {
  checks: Check[];
  /** Undefined when a required check failed. */
  capabilities: Capabilities | undefined;
}

const TOOL_PACKAGES = {
  ip: 'iproute2',
  tc: 'iproute2',
  bridge: 'iproute2',
  bwrap: 'bubblewrap',
  ss: 'iproute2',
  setpriv: 'util-linux',
  nsenter: 'util-linux',
  taskset: 'util-linux',
};

function requirePrograms(packages: Record<string, string>): void {
  const missing = Object.entries(packages).filter(([program]) => !findProgram(program));
  if (missing.length > 0)
    throw new Error(
      `missing: ${missing.map(([program, from]) => `${program} (${from})`).join(', ')}`,
    );
}

async function probeCgroups(): Promise<void> {
  const tree = new CgroupTree(readCgroupLayout());
  try {
    new GuestCgroup(tree, 'probe', {}).endStall();
  } finally {
    await tree.remove();
  }
}

function probeControllers(): void {
  const layout = readCgroupLayout();
  for (const controller of ['cpu', 'memory'] as const) {
    const hierarchy = layout[controller];
    if (!hierarchy) throw new Error(`no ${controller} controller is mounted`);
    if (hierarchy.version === 2) requireController(hierarchy.ownDir, controller);
  }
}

async function probeSandbox(): Promise<void> {
  const needed = ['-x', process.execPath, '-a', '-r', join(PACKAGE_ROOT, 'package.json')];
  const script = `test "$@" || { echo "nobody cannot run $2, or read $5" >&2; exit 1; }`;
  const sandbox = Sandbox.ofSystem('probe', {});
  try {
    await sandbox.ready;
    const [program = '', ...args] = sandbox.command(['sh', '-c', script, 'sh', ...needed], {});
    await runTool(program, args);
  } catch (error) {
    throw new Error((error as Error).message.replace(/^`.*` failed: /s, ''));
  } finally {
    await sandbox.close();
  }
}

/** Tries all that an agent does, in a scratch namespace, so that no run fails half-way. */
export async function probeMachine(): Promise<MachineProbe> {
  const checks: Check[] = [];
  async function check(
    name: string,
    required: boolean,
    remedy: string,
    probe: () => unknown,
  ): Promise<boolean> {
    let problem: string | undefined;
    try {
      await probe();
    } catch (error) {
      problem = (error as Error).message;
    }
    checks.push({ name, required, problem, remedy });
    return problem === undefined;
  }

  const install = 'Install the packages in brackets, as `npm start` does.';
  const hasTools = await check('system tools', true, install, () => requirePrograms(TOOL_PACKAGES));
  const rights =
    'Run as root (sudo). A container needs the capabilities that docker-compose.yml gives its agents.';
  const hasRights = await check('network namespaces', true, rights, () =>
    NetworkNamespace.create().close(),
  );
  if (!hasTools || !hasRights) return { checks, capabilities: undefined };

  const namespace = NetworkNamespace.create();
  await check(
    'TUN devices',
    true,
    'Run `modprobe tun`. A container needs `--device /dev/net/tun`.',
    () => closeSync(namespace.enter(() => createTun('probe', true))),
  );
  await check('VXLAN', true, 'Run `modprobe vxlan`, or boot a kernel with CONFIG_VXLAN.', () =>
    namespace.batch('ip', ['link add vxlan0 type vxlan id 1 dstport 4789']),
  );
  await check('TCP settings', true, 'Make /proc/sys writable; Docker mounts it read-only.', () =>
    namespace.setSysctls({ 'ipv4/tcp_sack': 1 }),
  );
  await check(
    'cgroups',
    true,
    'Mount the cgroup tree writable; cgroup v2 needs Linux 5.2 for its freezer.',
    probeCgroups,
  );
  const sandboxRemedy =
    'It needs bubblewrap 0.5, allowed to mount, pivot_root and chroot (docs/security.md), and Node and this package readable by every user.';
  await check('sandbox', true, sandboxRemedy, probeSandbox);
  const limitsRemedy =
    'Start it under `systemd-run --scope -p Delegate=yes`. Until then, cpu, memory and scheduler: quota fail, stalls interrupt some system calls, and kills for memory go uncounted.';
  await check('CPU and memory limits', false, limitsRemedy, probeControllers);
  const netem = await check(
    'netem',
    false,
    "Run `modprobe sch_netem`. Until then, dom0's link model stands in.",
    () => namespace.batch('tc', ['qdisc add dev lo root netem']),
  );
  namespace.close();
  const bpfRemedy =
    'It needs Linux 6.4 with BTF, and libbpf 1. Until then, a route makes guests flood.';
  const bpf = await check('BPF', false, bpfRemedy, probeKernelHalf);
  const workloads: WorkloadName[] = [];
  for (const kind of namesOf(PLAYERS)) {
    const { programs } = PLAYERS[kind];
    if (!programs || (await check(programs.name, false, install, programs.probe)))
      workloads.push(kind);
  }

  if (checks.some(({ required, problem }) => required && problem))
    return { checks, capabilities: undefined };
  const capabilities: Capabilities = {
    kernel: release(),
    cpuModel: cpus()[0]?.model ?? 'unknown',
    cores: availableParallelism(),
    cgroups: readCgroupLayout().kind,
    netem,
    bpf,
    workloads,
  };
  return { checks, capabilities };
}

/** The machine's capabilities, or an error that says what it lacks and what to do. */
export async function requireCapabilities(): Promise<Capabilities> {
  const { checks, capabilities } = await probeMachine();
  if (capabilities) return capabilities;
  const failed = checks.filter(({ required, problem }) => required && problem);
  const lines = failed.map(({ name, problem, remedy }) => `- ${name}: ${problem}\n  ${remedy}`);
  throw new Error(['this machine cannot emulate VMs yet:', ...lines].join('\n'));
}

/** The same for all agents that share a kernel and a monotonic clock, in containers or not. */
export function readMachineId(): string {
  const bootId = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
  const offsets = unlessGone(() => readFileSync('/proc/self/timens_offsets', 'utf8')) ?? '';
  return createHash('sha256')
    .update(bootId + offsets)
    .digest('hex')
    .slice(0, 12);
}
