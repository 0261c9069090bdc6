import { constants } from 'node:os';
import { hasErrorCode } from '../linux/errors.ts';
import { checked, F_SETFD, fcntl, libc } from '../linux/libc.ts';

/*
 * The last step into a guest with an image: change the root, give up every power, and become the
 * guest's program. setpriv and env, which do this for other guests, are out of reach once the root
 * has changed. Arguments: a Launch as JSON, then the program and its arguments.
 */

export interface Launch {
  root: string;
  userId: number;
  workingDir: string;
  env: Record<string, string>;
  imageName: string;
}

const PR_CAPBSET_DROP = 24;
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

function giveUpPowers(userId: number): void {
  // The call fails past the kernel's last capability.
  for (let capability = 0; prctl(PR_CAPBSET_DROP, capability) === 0; capability++);
  // Some builds of Node refuse `process.setuid` over io_uring threads. The exec ends those.
  checked(setgroups(0, null), 'leave the groups');
  checked(setgid(userId), 'change the group');
  checked(setuid(userId), 'change the user');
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

function become({ root, userId, workingDir, env, imageName }: Launch, argv: string[]): void {
  checked(chroot(root), `enter the image ${imageName}`);
  process.chdir('/');
  giveUpPowers(userId);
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
