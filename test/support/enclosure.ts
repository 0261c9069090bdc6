import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { delegateController } from '../../agents/linux/cgroup/cgroup-delegation.ts';
import {
  childCgroups,
  processesIn,
  removeCgroupTree,
} from '../../agents/linux/cgroup/cgroup-files.ts';
import {
  CONTROLLERS,
  distinctHierarchies,
  readCgroupLayout,
} from '../../agents/linux/cgroup/cgroup-layout.ts';
import { sweepCgroups } from '../../agents/linux/cgroup/cgroup-tree.ts';
import { unlessGone } from '../../agents/linux/errors.ts';
import { exitCodeOf } from '../../agents/linux/program.ts';

const descendants = (dir) => childCgroups(dir).flatMap((child) => [child, ...descendants(child)]);

/**
 * A cgroup and a temporary folder in which to start the product. Everything that it makes lands inside, so a test can
 * list exactly that, and kill exactly that, whatever else runs on the machine.
 */
export class Enclosure {
  readonly dir = mkdtempSync(join(tmpdir(), 'vflood-test-'));
  readonly tmpDir = join(this.dir, 'tmp');
  readonly #cgroups: string[];

  constructor() {
    mkdirSync(this.tmpDir);
    const name = `vflood-test-${randomBytes(6).toString('hex')}`;
    const layout = readCgroupLayout();
    this.#cgroups = distinctHierarchies(layout).map(({ ownDir }) => join(ownDir, name));
    for (const dir of this.#cgroups) mkdirSync(dir);
    for (const controller of CONTROLLERS) {
      if (layout[controller]?.version === 2)
        delegateController(layout[controller].ownDir, controller);
    }
  }

  spawn(argv: string[], env = {}) {
    const joins = this.#cgroups.map((dir) => `echo $$ > '${dir}/cgroup.procs'`).join(' && ');
    const child = spawn(
      'sh',
      ['-c', `${joins} && exec setpriv --pdeathsig KILL "$@"`, 'sh', ...argv],
      {
        env: { PATH: process.env.PATH, TMPDIR: this.tmpDir, ...env },
        cwd: this.dir,
        detached: true,
      },
    );
    const started = Object.assign(child, { output: '', exited: exitCodeOf(child) });
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        started.output += chunk;
      });
    }
    return started;
  }

  cgroups() {
    return this.#cgroups.flatMap(descendants);
  }

  stalledCgroups() {
    const stateOf = (dir, file) => unlessGone(() => readFileSync(join(dir, file), 'utf8')) ?? '';
    const hasQuota = (dir) =>
      /^\d/.test(stateOf(dir, 'cpu.max') + stateOf(dir, 'cpu.cfs_quota_us'));
    return this.cgroups().filter((dir) => dir.endsWith('/gate') && hasQuota(dir));
  }

  processes(pattern = /./) {
    const [root] = this.#cgroups;
    return [root, ...descendants(root)]
      .flatMap(processesIn)
      .map((pid) => ({
        pid,
        command: unlessGone(() => readFileSync(`/proc/${pid}/cmdline`, 'utf8')) ?? '',
      }))
      .map(({ pid, command }) => ({ pid, command: command.replaceAll('\0', ' ') }))
      .filter(({ command }) => pattern.test(command));
  }

  /** Namespaces and TUN devices have no names here: they exist only while some process holds them. */
  heldKernelObjects() {
    return this.processes().flatMap(({ pid }) =>
      (unlessGone(() => readdirSync(`/proc/${pid}/fd`)) ?? [])
        .map((fd) => unlessGone(() => readlinkSync(`/proc/${pid}/fd/${fd}`)) ?? '')
        .filter((target) => /^net:|^\/dev\/net\/tun|bpf/.test(target)),
    );
  }

  /** What is there besides the processes that match `expected`. */
  leftovers(expected = /$^/) {
    return [
      ...this.cgroups(),
      ...this.processes().flatMap(({ command }) => (expected.test(command) ? [] : [command])),
      ...this.heldKernelObjects(),
      ...readdirSync(this.tmpDir),
    ];
  }

  async remove() {
    for (const dir of this.#cgroups) await removeCgroupTree(dir);
    // Under pure cgroup v2, this also undoes the constructor's delegation.
    await sweepCgroups(readCgroupLayout());
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 3 });
  }
}
