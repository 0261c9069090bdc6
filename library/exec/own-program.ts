import { type ChildProcess, type StdioOptions, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { dirname } from 'node:path';
import type { EmulatedGuest } from '../../agents/host/emulated-guest.ts';
import { exitCodeOf } from '../../agents/linux/program.ts';
import { findProgram, runTool, SYSTEM_PATH } from '../../agents/linux/tool.ts';

/** Each part becomes the next, so the child is the program itself and gets its signals. */
const WITH_HOSTS_FILE = '"$0" -n --bind "$1" /etc/hosts && shift && exec "$@"';

/** So that only the program meets stalls, and the way into the VM does not. */
const UNTIL_RELEASED = 'echo >&3 && (read go) <&3 && exec "$@" 3>&-';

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

export interface OwnProgram {
  child: ChildProcess;
  exited: Promise<number>;
  /** Lets the program itself start. */
  release(): void;
}

/** Readies it in the guest's network and cgroups, and otherwise as if the user had started it. */
export async function prepareOwnProgram(
  guest: EmulatedGuest,
  hostsFile: string,
  { switches, env }: CallingUser,
  argv: string[],
): Promise<OwnProgram> {
  const tool = (name: string): string => findProgram(name) ?? name;
  const [program = '', ...args] = guest.cgroup.wrap([
    // A slave still sees what the machine mounts later.
    ...[tool('unshare'), '--mount', '--propagation=slave'],
    ...['/bin/sh', '-c', WITH_HOSTS_FILE, tool('mount'), hostsFile],
    ...[tool('setpriv'), ...switches, '--pdeathsig=KILL', '--'],
    ...['/bin/sh', '-c', UNTIL_RELEASED, 'vflood', ...argv],
  ]);
  const stdio: StdioOptions = ['inherit', 'inherit', 'inherit', 'pipe'];
  const child = guest.network.namespace.enter(() => spawn(program, args, { stdio, env }));
  const exited = exitCodeOf(child);
  const gate = (child.stdio[3] as Socket).on('error', (): void => {});
  const failure = await Promise.race([
    new Promise((resolve) => gate.once('data', () => resolve(undefined))),
    exited,
  ]);
  if (failure !== undefined) throw new Error(`cannot enter the VM: exit code ${failure}`);
  return { child, exited, release: (): void => void gate.end('\n') };
}
