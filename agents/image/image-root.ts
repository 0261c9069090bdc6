import { spawn } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  closeSync,
  copyFileSync,
  lstatSync,
  mkdirSync,
  openSync,
  rmSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { builtFile } from '../../util/installation.ts';
import { GUEST_WORK_DIR } from '../../workloads/workload.ts';
import { exitCodeOf, NOBODY } from '../linux/program.ts';
import { type GuestFiles, guestMounts, Sandbox } from '../linux/sandbox.ts';
import { runTool, SYSTEM_PATH } from '../linux/tool.ts';
import type { UnpackedImage } from './image-store.ts';
import type { Launch } from './launch.ts';

/** Where the sandbox holds the image, until `launch.ts` makes it the root. */
const ROOT_IN_SANDBOX = '/image';
const MOUNT_POINTS = ['/proc', '/dev', '/tmp', GUEST_WORK_DIR];

/** Waits after mounting, so that its mount namespace can be opened. */
const MOUNT_SCRIPT = `mkdir -p overlay-work root && ln -s "$0" lower &&
  mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=overlay-work overlay root && echo && cat`;

/** bubblewrap mounts onto these paths as root, so none may be a link. */
function addOwnFiles(dir: string, hostsFile: string): void {
  chmodSync(dir, 0o1777);
  for (const path of MOUNT_POINTS) {
    rmSync(join(dir, path), { recursive: true, force: true });
    mkdirSync(join(dir, path));
  }
  const etc = join(dir, 'etc');
  if (!lstatSync(etc, { throwIfNoEntry: false })?.isDirectory()) {
    rmSync(etc, { force: true });
    mkdirSync(etc);
    chownSync(etc, NOBODY, NOBODY);
  }
  rmSync(join(etc, 'hosts'), { force: true });
  copyFileSync(hostsFile, join(etc, 'hosts'));
}

/**
 * Gives the descriptor of a new mount namespace in which `dir`/root is the overlay, or nothing if
 * the kernel refuses. Since only the descriptor holds it, a killed agent leaves no mount behind.
 */
async function mountOverlay(dir: string, lowerDir: string): Promise<number | undefined> {
  const holder = spawn('unshare', ['--mount', 'sh', '-c', MOUNT_SCRIPT, lowerDir], {
    cwd: dir,
    env: { PATH: SYSTEM_PATH },
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const exited = exitCodeOf(holder);
  try {
    for await (const _mounted of holder.stdout) return openSync(`/proc/${holder.pid}/ns/mnt`, 'r');
    return undefined;
  } finally {
    holder.stdin.destroy();
    await exited;
  }
}

/** One guest's writable copy of an image. Its steps share it, as a container's processes do. */
export class ImageRoot {
  private constructor(
    private readonly image: UnpackedImage,
    private readonly files: GuestFiles,
    private readonly rootDir: string,
    private readonly mountNamespaceFd: number | undefined,
  ) {}

  /** The copy lies beside the guest's working folder, and is removed with it. */
  static async create(image: UnpackedImage, files: GuestFiles): Promise<ImageRoot> {
    const dir = dirname(files.workDir);
    mkdirSync(join(dir, 'upper'));
    addOwnFiles(join(dir, 'upper'), files.hostsFile);
    const mountNamespaceFd = await mountOverlay(dir, image.dir);
    const rootDir = join(dir, 'root');
    if (mountNamespaceFd === undefined) {
      // The state folder cannot carry an overlay, as when it lies on one itself. So copy.
      const options = ['--archive', '--reflink=auto', '--no-target-directory'];
      await runTool('cp', [...options, image.dir, rootDir]);
      addOwnFiles(rootDir, files.hostsFile);
    }
    return new ImageRoot(image, files, rootDir, mountNamespaceFd);
  }

  /** No program of the image is needed to start it, and none is ever privileged. */
  startSandbox(guestName: string): Sandbox {
    const fd = this.mountNamespaceFd;
    const mounts = [
      ...['--proc', '/proc', '--dev', '/dev', '--bind', this.rootDir, ROOT_IN_SANDBOX],
      ...guestMounts(this.files, ROOT_IN_SANDBOX),
    ];
    const launcher = fd === undefined ? [] : ['nsenter', `--mount=/proc/${process.pid}/fd/${fd}`];
    return new Sandbox(guestName, mounts, { launcher });
  }

  /** Like the sandbox's own `command`, with the image as root. */
  command(sandbox: Sandbox, argv: string[], env: Record<string, string> = {}): string[] {
    const defaultEnv = { PATH: SYSTEM_PATH, HOME: GUEST_WORK_DIR, HOSTNAME: sandbox.hostName };
    const launch: Launch = {
      root: ROOT_IN_SANDBOX,
      userId: NOBODY,
      workingDir: this.image.workingDir || GUEST_WORK_DIR,
      env: { ...defaultEnv, ...this.image.env, ...env },
      imageName: this.image.name,
    };
    return sandbox.enter(
      [process.execPath, builtFile('agents/image/launch.js'), JSON.stringify(launch), ...argv],
      ['sys_chroot', 'setuid', 'setgid', 'setpcap'],
    );
  }

  close(): void {
    if (this.mountNamespaceFd !== undefined) closeSync(this.mountNamespaceFd);
  }
}
