import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import {
  closeSync,
  existsSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { GUEST_WORK_DIR, type ProgramOptions } from '../../workloads/workload.ts';
import { exitCodeOf, NOBODY } from './program.ts';
import { SYSTEM_PATH } from './tool.ts';

/** The agent's paths to what a guest's programs see of their own. */
export interface GuestFiles {
  workDir: string;
  tmpDir: string;
  hostsFile: string;
}

const PROGRAM_DIRS = ['/usr', '/etc', '/opt', '/bin', '/sbin', '/lib', '/lib32', '/lib64'];
const SYSTEM_DIRS = [...PROGRAM_DIRS, '/sys/devices/system/cpu'];

function ancestorsOf(path: string): string[] {
  const parent = dirname(path);
  return parent === path ? [] : [...ancestorsOf(parent), parent];
}

/** Those outside the system's folders, as conda's and Nix's are. The loader lists them (ld.so(8)). */
function librariesOfNode(): string[] {
  const env = { LD_TRACE_LOADED_OBJECTS: '1' };
  const { stdout } = spawnSync(process.execPath, ['--version'], { env, encoding: 'utf8' });
  return [...stdout.matchAll(/(?:^\t|=> )(\/(?:(?! => ).)*) \(0x/gm)]
    .map(([, path = '']) => resolve(path))
    .filter((path) => !PROGRAM_DIRS.some((dir) => path.startsWith(`${dir}/`)));
}

/** Node, the build and its dependencies, but not the folder around them, which may hold secrets. */
const PACKAGE_PATHS = [
  ...ancestorsOf(PACKAGE_ROOT).filter((dir) => dir.endsWith('/node_modules')),
  ...['dist', 'package.json', 'node_modules'].map((name) => join(PACKAGE_ROOT, name)),
  process.execPath,
  ...librariesOfNode(),
].filter((path) => existsSync(path));

/** The system's programs and this package, read-only below `root`. */
function programMounts(root: string): string[] {
  return [...SYSTEM_DIRS.filter((dir) => existsSync(dir)), ...PACKAGE_PATHS].flatMap((path) => [
    // bubblewrap would make the folders on the way private to root.
    ...ancestorsOf(root + path).flatMap((dir) => ['--dir', dir]),
    ...(SYSTEM_DIRS.includes(path) && lstatSync(path).isSymbolicLink()
      ? ['--symlink', readlinkSync(path), root + path]
      : ['--ro-bind', realpathSync(path), root + path]),
  ]);
}

/**
 * A container's seccomp filter must let the agent make user namespaces, for images. Guests inherit
 * the filter, so there they get a changed root, in which the kernel refuses one (unshare(2)).
 */
const INNER_ROOT = /^Seccomp:\s*2/m.test(readFileSync('/proc/self/status', 'utf8')) ? '/guest' : '';

interface SandboxOptions {
  /** A command that runs bubblewrap in another mount namespace. */
  launcher?: string[];
  /** The folder in it that programs get as their root. */
  root?: string;
  /** The user namespace that its programs enter last. */
  usersFd?: number | undefined;
}

/** nsenter's name for each namespace that a guest's programs share, and the kernel's. */
const NAMESPACES = { mount: 'mnt', pid: 'pid', ipc: 'ipc', uts: 'uts' };
const INFO_FD = 3;
const AS_NOBODY = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
/** Process 2 ends when the agent does. Process 1 waits for it, and so reaps orphans meanwhile. */
const INIT = ['/bin/sh', '-c', '(echo; read _); exit'];
const LAST_INIT_PID = 2;
/**
 * Only a child enters a namespace of process ids, so a parent stays outside to pass on its exit
 * code. nsenter's own would stop for good when another step stops the program and continues it.
 */
const PARENT_SCRIPT = `trap : TERM; exec 3>&2 2>/dev/null; (exec "$@" 2>&3 3>&-); exit`;

/** The guest's own folders, mounted below `root`. One that it lacks is empty and in memory. */
export function guestMounts(files: Partial<GuestFiles>, root = ''): string[] {
  const mount = (dir: string | undefined, at: string): string[] =>
    dir ? ['--bind', dir, root + at] : ['--tmpfs', root + at];
  return [
    ...['--proc', `${root}/proc`, '--dev', `${root}/dev`],
    ...['--perms', '1777', '--tmpfs', `${root}/dev/shm`],
    ...mount(files.workDir, GUEST_WORK_DIR),
    ...mount(files.tmpDir, '/tmp'),
  ];
}

/**
 * A guest's mounts, process ids, IPC objects and host name. Its programs share them, and all end
 * with it.
 */
export class Sandbox {
  readonly #namespaceFds = new Map<string, number>();
  readonly #holder: ChildProcess;
  readonly #exited: Promise<number>;
  #initPid = 0;
  /** Rejects with bubblewrap's own words. */
  readonly ready: Promise<void>;

  private constructor(
    readonly hostName: string,
    mounts: string[],
    private readonly options: SandboxOptions = {},
  ) {
    const { launcher = [] } = options;
    const [program = '', ...args] = [
      ...[...launcher, 'bwrap', '--die-with-parent', '--info-fd', String(INFO_FD), '--as-pid-1'],
      ...['--unshare-pid', '--unshare-ipc', '--unshare-uts', '--hostname', hostName],
      ...mounts,
      // Programs enter by the system's tools with all of root's powers, so none may swap those.
      ...['--remount-ro', '/', '--cap-drop', 'ALL', '--', ...INIT],
    ];
    const stdio: 'pipe'[] = ['pipe', 'pipe', 'pipe', 'pipe'];
    this.#holder = spawn(program, args, { stdio, detached: true, env: { PATH: SYSTEM_PATH } });
    this.#exited = exitCodeOf(this.#holder);
    this.ready = this.#openNamespaces();
  }

  static ofSystem(hostName: string, files: Partial<GuestFiles>): Sandbox {
    const root = INNER_ROOT;
    const mounts = [
      // nfs-ganesha 3 reaches a disk by its first mount, so the writable ones come first.
      ...[...guestMounts(files, root), ...programMounts(root)],
      ...(files.hostsFile ? ['--ro-bind', files.hostsFile, `${root}/etc/hosts`] : []),
    ];
    if (!root) return new Sandbox(hostName, mounts);
    const inner = ['--tmpfs', root, ...mounts, '--remount-ro', root];
    return Sandbox.around(hostName, inner, { root });
  }

  /** For a guest whose root is one of `mounts`. The system's tools that enter it lie outside. */
  static around(hostName: string, mounts: string[], options: SandboxOptions): Sandbox {
    const outer = ['--proc', '/proc', '--dev', '/dev', ...programMounts('')];
    return new Sandbox(hostName, [...mounts, ...outer], options);
  }

  /**
   * An argument list that runs `argv` in here, as nobody or as root with only `capabilities`.
   * SIGTERM to the process group reaches the program alone, so its exit code still comes back.
   */
  enter(argv: string[], capabilities?: string[]): string[] {
    const kept = ['-all', ...(capabilities ?? []).map((name) => `+${name}`)].join();
    return this.#enterWith(
      [...(capabilities ? [] : AS_NOBODY), '--inh-caps=-all', `--bounding-set=${kept}`],
      argv,
    );
  }

  #enterWith(powers: string[], argv: string[]): string[] {
    const { usersFd } = this.options;
    const namespaces = [...this.#namespaceFds, ...(usersFd ? [['user', usersFd]] : [])].map(
      ([name, fd]) => `--${name}=/proc/${process.pid}/fd/${fd}`,
    );
    return [
      ...['nsenter', '--no-fork', ...namespaces, '/bin/sh', '-c', PARENT_SCRIPT, this.hostName],
      ...['setpriv', '--no-new-privs', ...powers, '--'],
      ...argv,
    ];
  }

  /** Like `enter`, for one of the system's programs, in the guest's working folder. */
  command(argv: string[], options: ProgramOptions): string[] {
    const env = {
      PATH: `${SYSTEM_PATH}:${dirname(process.execPath)}`,
      HOME: GUEST_WORK_DIR,
      LANG: 'C.UTF-8',
      // Python would hold its output back, since that goes to a pipe.
      PYTHONUNBUFFERED: '1',
    };
    const assignments = Object.entries({ ...env, ...options.env }).map(
      ([name, value]) => `${name}=${value}`,
    );
    const start = [
      // The user's variables come last, so that LD_PRELOAD never reaches a privileged process.
      ...['env', '-i', '-C', GUEST_WORK_DIR, ...assignments],
      // env would take a program with "=" in its name for one more variable.
      ...['/bin/sh', '-c', 'exec "$@"', this.hostName, ...argv],
    ];
    return this.enter(start, options.capabilities);
  }

  /** Like `enter`, as a user that may look into the guest's processes. */
  inspect(argv: string[]): string[] {
    if (this.options.usersFd) return this.enter(argv, ['sys_ptrace', 'dac_override']);
    // Nobody may trace a process that has a capability which it lacks (ptrace(2)).
    const shield = ['--inh-caps', '--ambient-caps', '--bounding-set'].map(
      (set) => `${set}=-all,+kill`,
    );
    return this.#enterWith([...AS_NOBODY, ...shield], argv);
  }

  hasPrograms(): boolean {
    return readdirSync(`/proc/${this.#initPid}/root/proc`).some(
      (name) => Number(name) > LAST_INIT_PID,
    );
  }

  /** The kernel kills every program in here once process 1 has ended. */
  async close(): Promise<void> {
    await this.ready.catch((): void => {});
    this.#holder.stdin?.destroy();
    await this.#exited;
    for (const fd of this.#namespaceFds.values()) closeSync(fd);
    this.#namespaceFds.clear();
  }

  async #openNamespaces(): Promise<void> {
    const { stdin, stdout, stderr, stdio } = this.#holder;
    const [info, errors] = [stdio[INFO_FD], stderr].map((stream) => text(stream as Readable));
    stdin?.on('error', (): void => {});
    // Its first line shows that all is mounted.
    const echo = await stdout?.[Symbol.asyncIterator]().next();
    if (echo?.done !== false) throw new Error((await errors)?.trim() || 'bwrap did not start');
    this.#initPid = JSON.parse((await info) ?? '')['child-pid'];
    for (const [name, file] of Object.entries(NAMESPACES))
      this.#namespaceFds.set(name, openSync(`/proc/${this.#initPid}/ns/${file}`, 'r'));
    const { root } = this.options;
    // Without the second, nsenter would keep the agent's own working folder.
    for (const name of root ? ['root', 'wd'] : [])
      this.#namespaceFds.set(name, openSync(`/proc/${this.#initPid}/root${root}`, 'r'));
  }
}
