import { constants } from 'node:os';
import { hasErrorCode } from '../linux/errors.ts';
import { checked, F_SETFD, fcntl, libc } from '../linux/libc.ts';

/*
 * The last step into a guest with an image: change the root, become its user, and then the
 * guest's program. setpriv and env, which do this for other guests, are out of reach once the root
 * has changed. Arguments: a Launch as JSON, then the program and its arguments.
 */

export interface Launch {
  root: string;
  user: { uid: number; gid: number; groups: number[] };
  workingDir: string;
  env: Record<string, string>;
  imageName: string;
}

const PR_CAPBSET_DROP = 24;
const CAP_SYS_CHROOT = 18;
const CAPABILITY_VERSION_3 = 0x20080522;
const SIG_DFL = 0;

const chroot = libc.func('int chroot(const char *path)');
const prctl = libc.func('int prctl(int option, unsigned long argument)');
const setgroups = libc.func('int setgroups(size_t count, const uint32_t *groups)');
const setgid = libc.func('int setgid(uint32_t id)');
const setuid = libc.func('int setuid(uint32_t id)');
const capset = libc.func('int capset(uint32_t *header, uint32_t *sets)');
const signal = libc.func('uintptr_t signal(int number, uintptr_t handler)');
const execvpe = libc.func('int execvpe(const char *file, const char **argv, const char **envp)');

/** Root is only ever that of a user namespace. It keeps all but the power to leave the image. */
function becomeUser({ uid, gid, groups }: Launch['user']): void {
  if (uid === 0) checked(prctl(PR_CAPBSET_DROP, CAP_SYS_CHROOT), 'give up changing the root');
  // The call fails past the kernel's last capability.
  else for (let capability = 0; prctl(PR_CAPBSET_DROP, capability) === 0; capability++);
  // Some builds of Node refuse `process.setuid` over io_uring threads. The exec ends those.
  checked(setgroups(groups.length, Uint32Array.from([...groups, 0])), 'change the groups');
  checked(setgid(gid), 'change the group');
  checked(setuid(uid), 'change the user');
  if (uid === 0) return;
  // The inheritable set survives a change of user.
  const header = Uint32Array.of(CAPABILITY_VERSION_3, 0);
  checked(capset(header, new Uint32Array(6)), 'give up the capabilities');
}

/** Node ignores two signals and closes the standard streams on exec. This undoes both. */
function undoNodeSetUp(): void {
  for (const number of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ])
    signal(number, SIG_DFL);
  for (const fd of [0, 1, 2]) checked(fcntl(fd, F_SETFD, 0), 'pass on the standard streams');
}

function become({ root, user, workingDir, env, imageName }: Launch, argv: string[]): void {
  checked(chroot(root), `enter the image ${imageName}`);
  process.chdir('/');
  becomeUser(user);
  process.chdir(workingDir);
  undoNodeSetUp();
  // execvpe searches the caller's PATH, not the one that it passes on.
  process.env.PATH = env.PATH;
  const assignments = Object.entries(env).map(([name, value]) => `${name}=${value}`);
  checked(
    execvpe(argv[0], [...argv, null], [...assignments, null]),
    `run ${argv[0]} in the image ${imageName}`,
  );
}

const [launchJson = '', ...argv] = process.argv.slice(2);
try {
  become(JSON.parse(launchJson), argv);
} catch (error) {
  console.error((error as Error).message);
  // A shell's exit codes for "not found" and "cannot run".
  process.exitCode = hasErrorCode(error, 'ENOENT') ? 127 : 126;
}
