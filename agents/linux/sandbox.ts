import { existsSync, lstatSync, readlinkSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { GUEST_WORK_DIR, type ProgramOptions } from '../../workloads/workload.ts';
import { SYSTEM_PATH } from './tool.ts';

export const NOBODY = 65_534;

/** The agent's paths to what a guest's programs see of their own. */
export interface GuestFiles {
  workDir: string;
  tmpDir: string;
  hostsFile: string;
}

const PROGRAM_DIRS = ['/usr', '/etc', '/opt', '/bin', '/sbin', '/lib', '/lib32', '/lib64'];
const SYSTEM_DIRS = [...PROGRAM_DIRS, '/sys/devices/system/cpu'];

const SYSTEM_MOUNTS = SYSTEM_DIRS.filter((dir) => existsSync(dir)).flatMap((dir) =>
  lstatSync(dir).isSymbolicLink() ? ['--symlink', readlinkSync(dir), dir] : ['--ro-bind', dir, dir],
);

function ancestorsOf(path: string): string[] {
  const parent = dirname(path);
  return parent === path ? [] : [...ancestorsOf(parent), parent];
}

/** Node, the build and its dependencies, but not the folder around them, which may hold secrets. */
const PACKAGE_PATHS = [
  ...ancestorsOf(PACKAGE_ROOT).filter((dir) => dir.endsWith('/node_modules')),
  ...['dist', 'package.json', 'node_modules'].map((name) => join(PACKAGE_ROOT, name)),
  process.execPath,
].filter((path) => existsSync(path));

export const PACKAGE_MOUNTS: string[] = PACKAGE_PATHS.flatMap((path) => [
  // bubblewrap would make the folders on the way private to root.
  ...ancestorsOf(path).flatMap((dir) => ['--dir', dir]),
  ...['--ro-bind', realpathSync(path), path],
]);

/** How every sandbox's arguments begin: own process ids, and the system's programs read-only. */
export function bubblewrap(guestName: string): string[] {
  return [
    ...['env', '--ignore-signal=TERM', 'bwrap', '--die-with-parent'],
    ...['--unshare-pid', '--unshare-ipc', '--unshare-uts', '--hostname', guestName],
    ...['--dir', '/sys/devices/system', ...SYSTEM_MOUNTS],
  ];
}

/** The guest's own folders, mounted below `root`. One that it lacks is empty and in memory. */
export function guestMounts(files: Partial<GuestFiles>, root = ''): string[] {
  const mount = (dir: string | undefined, at: string): string[] =>
    dir ? ['--bind', dir, root + at] : ['--tmpfs', root + at];
  return [
    ...['--proc', `${root}/proc`, '--dev', `${root}/dev`],
    ...['--perms', '1777', '--tmpfs', `${root}/dev/shm`],
    ...mount(files.tmpDir, '/tmp'),
    ...mount(files.workDir, GUEST_WORK_DIR),
  ];
}

/** Ends bubblewrap's options. */
export function keepCapabilities(names: string[]): string[] {
  const additions = names.flatMap((name) => ['--cap-add', `CAP_${name.toUpperCase()}`]);
  return ['--cap-drop', 'ALL', ...additions, '--'];
}

function identity(capabilities: string[] | undefined): string[] {
  const bwrapArguments = keepCapabilities(capabilities ?? ['setuid', 'setgid', 'setpcap']);
  if (capabilities) return bwrapArguments;
  const becomeNobody = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'];
  const dropPowers = ['--inh-caps=-all', '--bounding-set=-all'];
  return [...bwrapArguments, 'setpriv', ...becomeNobody, ...dropPowers, '--'];
}

/**
 * An argument list that runs `argv` as a guest's program: with its own mounts and process ids, and
 * without root's powers. SIGTERM to the process group reaches the program alone, so its exit code
 * still comes back.
 */
export function sandboxed(
  guestName: string,
  files: Partial<GuestFiles>,
  argv: string[],
  options: ProgramOptions,
): string[] {
  const env = {
    PATH: `${SYSTEM_PATH}:${dirname(process.execPath)}`,
    HOME: GUEST_WORK_DIR,
    LANG: 'C.UTF-8',
  };
  const assignments = Object.entries({ ...env, ...options.env }).map(
    ([name, value]) => `${name}=${value}`,
  );
  return [
    ...bubblewrap(guestName),
    ...['--ro-bind', files.hostsFile ?? '/etc/hosts', '/etc/hosts'],
    ...[...guestMounts(files), '--chdir', GUEST_WORK_DIR],
    ...PACKAGE_MOUNTS,
    ...identity(options.capabilities),
    // The user's variables come last, so that LD_PRELOAD never reaches a privileged process.
    ...['env', '--default-signal', '--ignore-environment', ...assignments],
    // env would take a program with "=" in its name for one more variable.
    ...['/bin/sh', '-c', 'exec "$@"', guestName, ...argv],
  ];
}
