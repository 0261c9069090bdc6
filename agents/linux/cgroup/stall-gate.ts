import { type ChildProcess, spawn } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import type { StallSwitch } from '../../dom0/control.ts';
import { SYSTEM_PATH } from '../tool.ts';
import { type Cgroup, quotaControl, writeControl, writeQuota } from './cgroup-files.ts';

/*
 * Stops a guest's programs without their knowing. The freezer cannot: it wakes every thread with a
 * fake signal, and the calls that signal(7) lists then fail with EINTR. A spent CPU quota wakes
 * nobody. But the least quota is 1 ms a second (sched-bwc.rst), the kernel sees only at its next
 * tick that a running thread is past it, and since Linux 6.18 each CPU starts with a crumb of its
 * own. So each CPU has a burner: a process beside the guest's that spins as a stall begins, until
 * the quota stops it too.
 */

const LEAST_QUOTA_US = 1000;
const LONGEST_PERIOD_US = 1_000_000;

/**
 * A burner joins the gate last, so that its memory is not the guest's. `times` makes the kernel
 * charge the quota at once, where a bare loop would run until a tick.
 */
const BURN_SCRIPT = `echo $$ >"$0" || exit; echo $$; exec >/dev/null
  kill -STOP $$; while :; do times; done`;
/** The parent stays stopped, or each stop and start of a burner would wake it. */
const START_SCRIPT = `for cpu; do
    setpriv --pdeathsig KILL taskset -c $cpu nice -n -20 sh -c '${BURN_SCRIPT}' "$0" &
  done
  exec >/dev/null; kill -STOP $$`;

/** The CPUs of a list such as "0-2,5". */
export function parseCpuList(list: string): number[] {
  return list.split(',').flatMap((range): number[] => {
    const [first = 0, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

function allowedCpus(): number[] {
  const status = readFileSync('/proc/self/status', 'utf8');
  const online = parseCpuList(readFileSync('/sys/devices/system/cpu/online', 'utf8'));
  const allowed = parseCpuList(/^Cpus_allowed_list:\s*(\S+)/m.exec(status)?.[1] ?? '0');
  return allowed.filter((cpu) => online.includes(cpu));
}

/** A cgroup below a guest's own, whose quota dom0 shuts and opens. The CgroupTree removes it. */
export class StallGate {
  /** Where the guest's programs go, so that their CPU time is counted apart from the burners'. */
  readonly programsDir: string;
  readonly #gate: Cgroup;
  readonly #burnerPids: number[] = [];
  #parent: ChildProcess | undefined;

  constructor({ version, dir }: Cgroup) {
    if (version === 2) writeControl(dir, 'cgroup.subtree_control', '+cpu');
    this.#gate = { version, dir: join(dir, 'gate') };
    this.programsDir = join(this.#gate.dir, 'programs');
    // The machine's first quota and its last make the kernel patch its own code, which takes
    // 0.3 ms. An empty cgroup that always has one spares dom0 that at every stall.
    const keeper = { version, dir: join(dir, '..', 'quota-keeper') };
    for (const each of [this.programsDir, keeper.dir]) mkdirSync(each, { recursive: true });
    writeQuota(keeper, LEAST_QUOTA_US, LONGEST_PERIOD_US);
    writeQuota(this.#gate, undefined, LONGEST_PERIOD_US);
  }

  /** Complete once the burners have started. */
  get switch(): StallSwitch {
    const [file, stalledValue] = quotaControl(this.#gate, LEAST_QUOTA_US);
    const [, runningValue] = quotaControl(this.#gate, undefined);
    const path = join(this.#gate.dir, file);
    return { file: path, stalledValue, runningValue, burnerPids: this.#burnerPids };
  }

  async startBurners(): Promise<void> {
    const cpus = allowedCpus().map(String);
    const procsFile = join(this.#gate.dir, 'cgroup.procs');
    this.#parent = spawn(
      'setpriv',
      ['--pdeathsig', 'KILL', 'sh', '-c', START_SCRIPT, procsFile, ...cpus],
      { stdio: ['ignore', 'pipe', 'ignore'], detached: true, env: { PATH: SYSTEM_PATH } },
    ).on('error', (): void => {});
    for await (const pid of createInterface({ input: this.#parent.stdout as Readable }))
      this.#burnerPids.push(Number(pid));
    if (this.#burnerPids.length === cpus.length) return;
    this.stopBurners();
    throw new Error(`it needs a process on each of ${cpus.length} CPUs, and not all would start`);
  }

  /** The burners die with their parent. */
  stopBurners(): void {
    this.#parent?.kill('SIGKILL');
  }
}
