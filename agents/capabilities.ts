import { createHash } from 'node:crypto';
import { closeSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Capabilities } from '../protocol/messages.ts';
import { namesOf } from '../protocol/spec/kinds.ts';
import type { WorkloadName } from '../protocol/spec/workloads/table.ts';
import { builtFile, PACKAGE_ROOT } from '../util/installation.ts';
import { PLAYERS } from '../workloads/players.ts';
import { type Check, runCheck } from './check.ts';
import { probeKernelHalf } from './guest/kernel-half.ts';
import { hasController } from './linux/cgroup/cgroup-delegation.ts';
import { openCgroupHome } from './linux/cgroup/cgroup-home.ts';
import { CONTROLLERS } from './linux/cgroup/cgroup-layout.ts';
import { CgroupTree } from './linux/cgroup/cgroup-tree.ts';
import { GuestCgroup } from './linux/cgroup/guest-cgroup.ts';
import { unlessGone } from './linux/errors.ts';
import { describeMachine } from './linux/machine.ts';
import { NetworkNamespace } from './linux/network-namespace.ts';
import { Sandbox } from './linux/sandbox.ts';
import { findProgram, runTool } from './linux/tool.ts';
import { createTun } from './linux/tun.ts';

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
  prlimit: 'util-linux',
};

function requirePrograms(packages: Record<string, string>): void {
  const missing = Object.entries(packages).filter(([program]) => !findProgram(program));
  if (missing.length > 0)
    throw new Error(
      `missing: ${missing.map(([program, from]) => `${program} (${from})`).join(', ')}`,
    );
}

async function withCgroupTree(use: (tree: CgroupTree, problem?: string) => void): Promise<void> {
  const { layout, problem, close } = await openCgroupHome();
  const tree = new CgroupTree(layout);
  try {
    use(tree, problem);
  } finally {
    await tree.remove().finally(close);
  }
}

function probeControllers({ layout }: CgroupTree, scopeProblem?: string): void {
  if (scopeProblem) throw new Error(scopeProblem);
  for (const controller of CONTROLLERS) {
    const hierarchy = layout[controller];
    if (!hierarchy) throw new Error(`no ${controller} controller is mounted`);
    if (hierarchy.version === 2 && !hasController(hierarchy.ownDir, controller))
      throw new Error(`the cgroup ${hierarchy.ownDir} was not given the ${controller} controller`);
  }
}

/** Starts Node as a guest would, and has it look at this package. */
async function probeSandbox(): Promise<void> {
  const script = `try { for (const path of process.argv.slice(1)) fs.accessSync(path, fs.constants.R_OK); }
    catch (error) { console.error(error.message); process.exit(1); }`;
  const paths = [join(PACKAGE_ROOT, 'package.json'), builtFile('workloads/workload.js')];
  const sandbox = Sandbox.ofSystem('probe', { hostsFile: '/etc/hosts' });
  try {
    await sandbox.ready;
    const [program = '', ...args] = sandbox.command([process.execPath, '-e', script, ...paths], {});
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
    const outcome = await runCheck({ name, required, remedy }, probe);
    checks.push(outcome);
    return outcome.problem === undefined;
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
    () => withCgroupTree((tree) => new GuestCgroup(tree, 'probe', {}).endStall()),
  );
  const sandboxRemedy =
    'It needs bubblewrap 0.5, allowed to mount, pivot_root and chroot (docs/security.md), and Node and this package readable by every user.';
  await check('sandbox', true, sandboxRemedy, probeSandbox);
  const limitsRemedy =
    "Start it in a cgroup that is delegated all three controllers, as by systemd's Delegate=yes. Until then, cpu, memory, processes and scheduler: quota may fail, guests have no default limits, and stalls interrupt some system calls.";
  await check('CPU and memory limits', false, limitsRemedy, () => withCgroupTree(probeControllers));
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
    ...describeMachine(),
    netem,
    bpf,
    bpfProblem: checks.find(({ name }) => name === 'BPF')?.problem,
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
