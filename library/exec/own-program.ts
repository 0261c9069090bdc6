import { type ChildProcess, spawn } from 'node:child_process';
import { dirname } from 'node:path';
import type { EmulatedGuest } from '../../agents/host/emulated-guest.ts';
import { findProgram, runTool, SYSTEM_PATH } from '../../agents/linux/tool.ts';

/** Each part becomes the next, so the child is the program itself and gets its signals. */
const WITH_HOSTS_FILE = '"$0" -n --bind "$1" /etc/hosts && shift && exec "$@"';

export interface CallingUser {
  /** For setpriv. */
  switches: string[];
  env: NodeJS.ProcessEnv;
}

/** The user who ran sudo, with the variables that sudo gave root's values. */
export async function findCallingUser(): Promise<CallingUser> {
  const { SUDO_UID: uid = '0', SUDO_GID: gid = uid, PATH = SYSTEM_PATH } = process.env;
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('SUDO_'));
  // sudo may have dropped the folder of the Node that the user has.
  const paths = [...new Set([...PATH.split(':'), dirname(process.execPath)])];
  const env = { ...Object.fromEntries(inherited), PATH: paths.join(':') };
  if (uid === '0') return { switches: [], env };
  const entry = await runTool('getent', ['passwd', uid]).catch(() => '');
  const [name, , , , , home, shell] = entry.trim().split(':');
  return {
    switches: [`--reuid=${uid}`, `--regid=${gid}`, name ? '--init-groups' : '--clear-groups'],
    env: name ? { ...env, USER: name, LOGNAME: name, HOME: home, SHELL: shell } : env,
  };
}

/** Starts it in the guest's network and cgroups, and otherwise as if the user had. */
export function startOwnProgram(
  guest: EmulatedGuest,
  hostsFile: string,
  { switches, env }: CallingUser,
  argv: string[],
): ChildProcess {
  const tool = (name: string): string => findProgram(name) ?? name;
  const [program = '', ...args] = guest.cgroup.wrap([
    // A slave still sees what the machine mounts later.
    ...[tool('unshare'), '--mount', '--propagation=slave'],
    ...['/bin/sh', '-c', WITH_HOSTS_FILE, tool('mount'), hostsFile],
    ...[tool('setpriv'), ...switches, '--pdeathsig=KILL', '--'],
    ...['/bin/sh', '-c', 'exec "$@"', 'vflood', ...argv],
  ]);
  return guest.network.namespace.enter(() => spawn(program, args, { stdio: 'inherit', env }));
}
